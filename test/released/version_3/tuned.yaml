# Tuned by `mf-observer tune` on 'log.csv'.
# Verdict: On the held-out quarter of the log the RMS error is 0.00173 rad/s, 81% more than before.
# Reference: the column waist/reference_velocity, the column shoulder/reference_velocity, the column elbow/reference_velocity.
# RMS error on the fitted part: 0.00151 rad/s; on all: 0.00157 rad/s.
# The log's longest gap is certified, with a margin of 0.71.
/**:
  ros__parameters:
    model:
      joints: ["waist", "shoulder", "elbow"]
    observer:
      horizon: 0.0894                    # seconds; longer is smoother, shorter follows faster
      step: 0.001                        # seconds between the filter's grid points
      kernel: "mixed"                    # what the filter is shaped for
      kernel_weight: 6.0                 # higher trusts the sensor more, and the model less
      kernel_terms: 8                    # free coefficients of the kernel
      estimate_disturbance: true         # removes the bias of a load or a wrong model
      correct_history: true              # spreads each innovation back over its gap
      correction_power: 1.72             # how late in the gap that correction grows
    joints:
      waist:
        longest_horizon: 0.5
      shoulder:
        horizon: 0.07                    # seconds; longer is smoother, shorter follows faster
        kernel_weight: 4.24              # higher trusts the sensor more, and the model less
        correction_power: 1.81           # how late in the gap that correction grows
      elbow:
        horizon: 0.05                    # seconds; longer is smoother, shorter follows faster
        kernel_weight: 0.133             # higher trusts the sensor more, and the model less
        correction_power: 1.59           # how late in the gap that correction grows
