"""The lengths of the C arrays, which the compiler must know to unroll the loops over them."""

from mf_observer_ros import limits

JOINTS = limits.MAX_JOINTS
FAMILIES = 2
RUNGS = 8
PAIRS = RUNGS - 1
ORDERS = 3
STATES = 4
WINDOW = 512
DIFFERENCED = 17
TERMS = 5
INTEGRANDS = TERMS + 1
# A second signal is judged so many samples later, by the samples around then, in so many values.
BACK = 16
AROUND = 2 * BACK + 1
COMPARED = 4
# The gaps over which an acceleration must last. Fewer let a prediction feed a loop's oscillation.
FORETOLD = 5
HELD = 3
FIRST = 6
# The lags at which a signal's motion is kept, and the steps of each. More steps tell motion from
# noise more surely, and follow a change in the motion later.
LAGS = 12
STEPS = 48
# The highest order of a smoother.
CHAIN = 8
ORDER = limits.MAX_ORDER
OUTPUTS = limits.MAX_OUTPUTS
LOADS = limits.MAX_LOADS
# The states of equations, with their loads and the rates of those.
EXTENDED = ORDER + 2 * LOADS
# A fixed filter's states with the disturbance, its signals ŷ and ψ, and the moments of each.
COMPANION = ORDER + 1
SIGNALS = COMPANION + 1
MOMENTS = 2 * COMPANION + limits.MAX_KERNEL_TERMS
