"""The names of the places in a joint's arrays, and of the detector's verdicts.

They stand here since a compiled module's C constants cannot be imported.
"""

POSITION, VELOCITY, ACCELERATION, JERK = range(4)

FREE, MODELLED = range(2)
"""The families of filters: without the model, and with it."""

FAST, SLOW = range(2)
"""The memories of a score."""

SINE, COSINE, CONSTANT, SLIDING, EFFORT, TORQUE = range(6)
"""A drive's terms without a URDF: sin q, cos q, 1, tanh v and the effort. The last is no term, but
is integrated with them: what friction and bias leave of the effort."""

URDF, GRAVITY, CORIOLIS = range(3)
"""With a URDF, the terms besides EFFORT. Each is a torque through M(q)⁻¹."""

HINDSIGHT, OWN, SIGNAL, SLOPE = range(4)
"""What judges a second signal: the velocity in hindsight and at the time, and the signal with its
rate of change."""

NEWEST, BEFORE, OLDEST = range(3)
"""The samples that a detector holds."""

ACCEPT, HOLD, STEP, RESTART = range(4)
"""A detector's verdicts on a sample."""
