# The arm demo: three joints, which pick up half a kilogram after four seconds.
/**:
  ros__parameters:
    model:
      urdf: arm.urdf                # relative to this file; nothing else is needed
    simulation:
      initial_state: [0.0, -0.8, 0.3, 0.0, 0.0, 0.0]
      input_gap: 0.004
      gap: 0.008
      jitter: 0.4
      noise_std: 0.00002
      payload: 0.5
      payload_time: 4.0
