# The paper's second example: a pendulum with time-varying friction, whose sensor reads 2 theta.
/**:
  ros__parameters:
    model:
      states: [theta, omega]
      inputs: [torque]
      dynamics: ["omega", "-g*sin(theta) - (1 + sin(t))/10*omega + torque"]
      output: "2*theta"
      disturbance: ["0", "1"]
      constants: {g: 9.81}
    measurement: {topic: joint_states, joint: pivot}
    inputs:
      torque: {topic: joint_states, joint: pivot, field: effort}
    observer:
      horizon: 1.0
      step: 0.001
      kernel: minimal               # these three lines give the paper's observer
      estimate_disturbance: false
      correct_history: false
    simulation:                     # the paper gives no initial state or input; these are ours
      duration: 10.0
      initial_state: [1.0, 0.0]
      inputs: {torque: "0.5*sin(2*t)"}
      gap: 0.02
