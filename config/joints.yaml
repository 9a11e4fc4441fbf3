# No model: velocities for any /joint_states. List your own joints here; each tunes itself.
/**:
  ros__parameters:
    model:
      joints: [waist, shoulder, elbow]
    simulation:
      input_gap: 0.008
      gap: 0.008
      jitter: 0.4
      noise_std: 0.00002
