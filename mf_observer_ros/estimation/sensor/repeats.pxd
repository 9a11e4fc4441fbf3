cimport cython
from mf_observer_ros.compiled cimport cmath as math, sizes
from mf_observer_ros.compiled.plain cimport abs, max, min

cdef double FEW, _ADOPTED, _GIVEN_UP, SAME, _SAME_SIZE, _LARGE, _OVERDUE, _FROZEN, _CRUISING
cdef double _RESTING, _SMOOTH

@cython.final
cdef class Repeats:
    cdef readonly double least, unchanged
    cdef readonly bint republished, is_stale
    cdef double readings[6]
    cdef bint _has_repeated
    cdef double sent, _unmoved, _wary
    @cython.locals(is_change=bint)
    cdef void note_sent(self, double gap, double value) except *
    cdef bint counts_silence(self, double gap, bint strays) except -1
    cdef double _coarsest, _delta, spacing, _last_run, _change, _run, _cruise, _changes, _votes, _period, _vote, _due
    @cython.locals(is_reading=bint, is_new=bint, is_large=bint, is_steady=bint, is_slow=bint, goes_on=bint, unbroken=bint)
    cdef void note(self, double gap, double value, double negligible) except *
    cpdef double count(self) except? -1
    cpdef bint is_frozen(self) except -1
    @cython.locals(comes_back=bint, is_large=bint)
    cdef double leap(self, double value) except? -1
