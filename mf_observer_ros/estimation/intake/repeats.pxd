cimport cython
from mf_observer_ros.compiled cimport cmath as math
from mf_observer_ros.compiled.plain cimport abs, max, min

cdef double FEW, _ADOPTED, _GIVEN_UP, SAME, SAME_COUNT, _OVERDUE, _FROZEN, _CRUISING

@cython.final
cdef class Repeats:
    cdef readonly double least, unchanged
    cdef readonly bint republished, is_stale
    cdef bint _has_repeated
    cdef double _coarsest, _least_after_repeat, _value, _change, _run, _cruise, _changes, _votes, _period, _vote, _due
    @cython.locals(is_reading=bint, unbroken=bint)
    cdef void note(self, double gap, double value) except *
    cpdef double count(self) except? -1
    cpdef bint is_frozen(self) except -1
    cdef double leap(self, double value) except? -1
