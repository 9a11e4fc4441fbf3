# A pole that is balanced on a cart, with an encoder on each. Nothing is tuned.
/**:
  ros__parameters:
    model:
      states: [x, theta, v, omega]  # theta is 0 upright, and leans towards positive x
      inputs: [force]
      dynamics:
        - "v"
        - "omega"
        - "(force + m*sin(theta)*(l*omega^2 - g*cos(theta))) / (M + m*sin(theta)^2)"
        - "((M + m)*g*sin(theta) - cos(theta)*(force + m*l*omega^2*sin(theta))) / (l*(M + m*sin(theta)^2))"
      outputs: {x: "x", theta: "theta"}
      constants: {M: 1.0, m: 0.2, l: 0.5, g: 9.81}
    measurements:
      x: {topic: joint_states, joint: cart}
      theta: {topic: joint_states, joint: pole}
    inputs:
      force: {topic: joint_states, joint: cart, field: effort, interpolation: hold}
    simulation:                     # a state feedback keeps the pole up, and the cart on a sine
      initial_state: [0.0, 0.1, 0.0, 0.0]
      inputs: {force: "3*(x - 0.3*sin(t)) + 40*theta + 5*v + 8*omega"}
      input_gap: 0.002
      gap: 0.01
      jitter: 0.2
      noise_std: 0.0005
