cimport cython
from mf_observer_ros.compiled.plain cimport abs, max, min

cdef double FEW, SAME

@cython.final
cdef class ClockSteps:
    cdef readonly double step, jitter
    cdef readonly bint is_owed, has_stepped
    cdef double _usual, _last, _count, _owed, _calm_from
    @cython.locals(is_odd=bint)
    cdef void note(self, double time, double gap, bint may_step) except *
    cdef void take_out_step(self, double time) except *
    cdef bint is_step_final(self) except -1
