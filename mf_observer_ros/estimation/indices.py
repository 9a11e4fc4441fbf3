"""The names of the places in a joint's arrays, and of the detector's verdicts.

They stand here since a compiled module's C constants cannot be imported.
"""

POSITION, VELOCITY, ACCELERATION, JERK = range(4)

FREE, MODELLED = range(2)
"""The families of filters: without the model, and with it."""

FAST, SLOW = range(2)
"""The memories of a score."""

URDF, GRAVITY, CORIOLIS, EFFORTS_RATE, EFFORT, TORQUE = range(6)
"""A drive's terms, each a torque through M(q)⁻¹. The efforts' rate makes up for a delay. The last
is no term, but is integrated with them: what friction and bias leave of the effort."""

SINE, COSINE, CONSTANT, SLIDING = range(4)
"""Without a URDF, the terms before EFFORT: sin q, cos q, 1 and tanh v."""

NEWEST, BEFORE, OLDEST = range(3)
"""The samples that a detector holds."""

ACCEPT, HOLD, STEP, RESTART = range(4)
"""A detector's verdicts on a sample."""
