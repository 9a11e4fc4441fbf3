/**:
  ros__parameters:
    model:
      states: [theta, omega]
      inputs: [torque]
      dynamics: ["omega", "-9.81*sin(theta) - 0.1*omega + torque"]
      output: "theta"
    observer: {longest_horizon: 5.0}
    simulation:
      duration: 3.0
      initial_state: [1.0, 0.0]
      inputs: {torque: "1.5*sin(2*t)"}
      input_gap: 0.02
      gap: 0.03
      jitter: 0.5
      noise_std: 0.002
