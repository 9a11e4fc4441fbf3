# Tuned by `mf-observer tune` on 'log.csv'.
# Verdict: On the held-out quarter of the log the RMS error is 0.000233 rad/s, 4 times less than before. The drives of 1 of 3 joints were fitted.
# effort_scale of waist, and with it the rest of the drive, is left alone; record poses in which gravity loads the joint, or if there are none, set it by hand.
# Reference: the column waist/reference_velocity, the column shoulder/reference_velocity, the column elbow/reference_velocity.
# RMS error on the fitted part: 0.000242 rad/s; on all: 0.00024 rad/s.
# The filter alone bears the log's longest gap, with a margin of 0.52; no certificate covers the URDF's dynamics.
/**:
  ros__parameters:
    model:
      urdf: "arm.urdf"
    observer:
      horizon: 0.823                     # seconds; longer is smoother, shorter follows faster
      step: 0.002                        # seconds between the filter's grid points
      kernel: "mixed"                    # what the filter is shaped for
      kernel_weight: 3.0                 # higher trusts the sensor more, and the model less
      kernel_terms: 8                    # free coefficients of the kernel
      estimate_disturbance: true         # removes the bias of a load or a wrong model
      correct_history: true              # spreads each innovation back over its gap
      correction_power: 1.0              # how late in the gap that correction grows
    joints:
      shoulder:
        horizon: 0.497                   # seconds; longer is smoother, shorter follows faster
        kernel_weight: 4.24              # higher trusts the sensor more, and the model less
        effort_scale: 2.0                # the torque of one unit of published effort
        rotor_inertia: 0.0992            # inertia added to this joint alone
        friction: 0.3997                 # Coulomb friction, in place of the URDF's
      elbow:
        horizon: 0.276                   # seconds; longer is smoother, shorter follows faster
