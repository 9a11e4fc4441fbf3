# The demo: the pendulum of pendulum.yaml, with the paper's observer as the estimate's guarantor.
/**:
  ros__parameters:
    model:
      states: [theta, omega]
      inputs: [torque]
      dynamics: ["omega", "-g/l*sin(theta) - b*omega + torque/(m*l^2)"]
      output: "theta"
      constants: {g: 9.81, l: 1.0, m: 1.0, b: 0.1}
      position: theta               # with these two, the node also publishes ~/joint_states
      velocity: omega
    measurement: {topic: joint_states, joint: pivot}
    inputs:
      torque: {topic: joint_states, joint: pivot, field: effort}
    observer:
      certify: true
      timeout: 1.0
    design:                         # what we declare, in return for an error bound
      noise_bound: 0.01
      disturbance_bound: 0.01
      initial_error: 6.0
      input_rates: {torque: 3.0}
      noise_std: 0.002
    simulation:
      initial_state: [2.0, 0.0]
      inputs: {torque: "1.5*sin(2*t)"}
      input_gap: 0.01
      gap: 0.03
      jitter: 0.5
      drop: 0.05
      noise_std: 0.002
