# The paper's first example: an oscillator with input-output injection.
/**:
  ros__parameters:
    model:
      states: [x1, x2]
      inputs: [u]
      dynamics: ["x2 + sin(x1)/6 + u^2", "-x1 - u"]
      output: "x1"
    measurement: {topic: joint_states, joint: oscillator}
    inputs:
      u: {topic: joint_states, joint: oscillator, field: effort}
    observer:
      horizon: 2.0
      step: 0.001
      kernel: minimal               # these three lines give the paper's observer
      estimate_disturbance: false
      correct_history: false
    design:
      noise_std: 0.1
    simulation:                     # the paper gives no initial state or input; these are ours
      duration: 20.0
      initial_state: [2.0, 2.0]
      inputs: {u: "sin(t/3)"}
      gap: 0.22
