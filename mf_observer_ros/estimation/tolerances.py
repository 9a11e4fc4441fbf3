"""The tolerances and memories that the stream, the sensors and the filters share."""

MEMORY = 512.0
"""In readings. Longer steadies the choice of clock and its period, and follows a drift later."""

FEW = 16.0
"""So many readings give a usable mean. Fewer decide sooner, and more often wrongly."""

OUTLYING = 16.0
"""A square over so many times its running mean counts as no more."""

SAME = 0.25
"""Two offsets are the same within this share. Higher takes more motion for a step or a glitch."""

SAME_COUNT = 0.05
"""Two changes are the same count within this share, which leaves room for a log's rounding."""

COARSEST_COUNT = 0.1
"""In radians or metres. A joint that has never moved shows no resolution, so may have this one."""

SETTING_OFF = 2.0
"""In seconds. A signal that has never moved may cross a count so soon, however long it stood."""

SIGNIFICANT = 3.0
"""A difference counts once it is so many standard deviations."""

DOUBLES = 1e-11
"""Well above the rounding of doubles, relative to a value, and far under any sensor's count."""

TINY = 1e-200
"""A variance that stands in for zero, where one is divided by."""

OVERFLOW = 1e30
"""No real signal is so large, and products of such values are still finite."""
