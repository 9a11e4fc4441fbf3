# Tuned by `mf-observer tune` on 'log.csv'.
# Verdict: On the held-out quarter of the log the RMS error is 0.000245 rad/s, 21% less than before.
# Reference: the column waist/reference_velocity, the column shoulder/reference_velocity, the column elbow/reference_velocity.
# RMS error on the fitted part: 0.000234 rad/s; on all: 0.000237 rad/s.
# The filter alone bears the log's longest gap, with a margin of 0.53; no certificate covers the URDF's dynamics.
/**:
  ros__parameters:
    model:
      urdf: "../version_2/arm.urdf"
    observer:
      horizon: 0.696                     # seconds; longer is smoother, shorter follows faster
      step: 0.002                        # seconds between the filter's grid points
      kernel: "mixed"                    # what the filter is shaped for
      kernel_weight: 0.188               # higher trusts the sensor more, and the model less
      kernel_terms: 8                    # free coefficients of the kernel
      estimate_disturbance: true         # removes the bias of a load or a wrong model
      correct_history: true              # spreads each innovation back over its gap
      correction_power: 1.0              # how late in the gap that correction grows
    joints:
      shoulder:
        horizon: 0.588                   # seconds; longer is smoother, shorter follows faster
        kernel_weight: 3.0               # higher trusts the sensor more, and the model less
        effort_scale: 2.0                # the torque of one unit of published effort
        rotor_inertia: 0.1               # inertia added to this joint alone
        friction: 0.4                    # Coulomb friction, in place of the URDF's
      elbow:
        horizon: 0.3                     # seconds; longer is smoother, shorter follows faster
        kernel_weight: 6.0               # higher trusts the sensor more, and the model less
    design:
      noise_bound: 0.0001
      acceleration_bound: 20.0
