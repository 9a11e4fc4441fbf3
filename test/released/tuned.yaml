# Tuned by `mf-observer tune` on 'log.csv'.
# Reference: the column a/reference_velocity, the column b/reference_velocity.
# RMS error on the held-out quarter of the log: 0.00415 (0.00423 before tuning).
# RMS error on the fitted part: 0.00405; on all: 0.00407.
# Margin at the log's longest gap: -0.13.
# These settings are not certified for this sensor; `--certified` finds some that are.
/**:
  ros__parameters:
    model:
      joints: ["a", "b"]
    observer:
      horizon: 0.139                     # seconds; longer is smoother, shorter follows faster
      step: 0.001                        # seconds between the filter's grid points
      kernel: "mixed"                    # what the filter is shaped for
      kernel_weight: 3.89                # higher trusts the sensor more, and the model less
      kernel_terms: 8                    # free coefficients of the kernel
      estimate_disturbance: true         # removes the bias of a load or a wrong model
      correct_history: true              # spreads each innovation back over its gap
      correction_power: 1.06             # how late in the gap that correction grows
    joints:
      b:
        horizon: 0.11                    # seconds; longer is smoother, shorter follows faster
        kernel_weight: 6.0               # higher trusts the sensor more, and the model less
        correction_power: 1.56           # how late in the gap that correction grows
    simulation:
      duration: 2.0
      noise_std: 0.0001
      input_gap: 0.02
