cimport cython
from mf_observer_ros.compiled cimport cmath as math, sizes
from mf_observer_ros.compiled.plain cimport abs, max, min

cdef double DOUBLES, SAME, _SPREADS, FEW, _MEMORY, _SPEED_MEMORY, _AGILITY, _LEAST_RANGE

@cython.final
cdef class Spread:
    cdef double seen, square, limit, _count, _impact, gap, _speed, _fastest, _slowest
    cdef double limit_at(self, double age, double growth, double jitter) except -1
    cdef bint has_unit
    cdef double speeds(self) except -1
    cdef double harmless(self, double gap) except -1
    cdef bint is_moving(self) except -1
    cdef bint is_noisy(self) except -1
    cdef void learn(self, double gap, double y, double innovation, double count, double speed) except *
    cdef void note_impact(self, double size) except *
