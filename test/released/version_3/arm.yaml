/**:
  ros__parameters:
    model: {urdf: ../version_2/arm.urdf}
    observer: {step: 0.002}
    design: {noise_bound: 0.0001, acceleration_bound: 20.0}
    joints:
      shoulder: {effort_scale: 2.0, effort_offset: 0.0, rotor_inertia: 0.1, friction: 0.4}
