cimport cython
from mf_observer_ros.compiled cimport cmath as math, sizes
from mf_observer_ros.compiled.plain cimport abs, max, min

cdef int ACCEPT, HOLD, STEP, MOTION, RESTART, REOPEN, NEWEST, BEFORE, OLDEST
cdef double _COARSEST_COUNT, _SPREADS, _COUNTS, _BLOWS, _MEMORY, _BLOW_MEMORY, _SAME, _MILD, _ROUGH
cdef double _PATIENCE, _DOUBLES, _AGILITY, _MOST, _WIDENING, _JITTERS

@cython.final
cdef class Screen:
    cdef readonly int held, taken, dropped
    cdef readonly bint has_moved
    cdef readonly double offset, limit
    cdef double ages[3]
    cdef double values[3]
    cdef double innovations[3]
    cdef double _first[6]
    cdef double _gate, _failing, _square, _widest, _blow, _count
    cdef double _excursion, _stepped, _glitch, _glitch_seen, _last, _seen, _unconfirmed, _fastest, _slowest
    cdef bint _leapt, _is_stuck
    cdef bint is_sure(self, double gap) except -1
    cdef bint repeats_glitch(self) except -1
    cdef bint holds_fault(self) except -1
    cdef double unseen_count(self, double least_change) except -1
    cdef int judge(self, double age, double value, double change, double travel, double gap, double jitter, double growth) except -1
    cdef void learn(self, double gap, double value, double innovation, double count, double velocity) except *
    cdef void restart(self, double value, double gap) except *
    cdef int _open(self, double value, double change) except -1
    cdef bint _is_count(self, double innovation) except -1
    cdef bint _returns(self, double innovation) except -1
    cdef int _explain(self, double growth, double travel) except -1
    cdef bint _leads_on(self) except -1
    cdef int _motion(self, int taken) except -1
