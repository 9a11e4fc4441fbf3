cimport cython
from mf_observer_ros.compiled cimport cmath as math, plain
from mf_observer_ros.compiled.plain cimport abs, max, min
from mf_observer_ros.estimation.stream.clock_steps cimport ClockSteps
from mf_observer_ros.estimation.stream.line cimport Line
from mf_observer_ros.estimation.stream.ticks cimport Ticks

cdef double FEW, SAME, _ADOPTED

@cython.final
cdef class Clock:
    cdef readonly double time, late, slip
    cdef readonly bint on_ticks, is_revised
    cdef readonly ClockSteps steps
    cdef Line line
    cdef Ticks _ticks
    cdef double _stamp, _waited, _repeats, _smoother
    @cython.locals(other=Clock)
    cpdef Clock copy(self)
    @cython.locals(is_new=bint, is_known=bint, joins=bint, keeps_time=bint, was_on_ticks=bint)
    cdef void take(self, double stamp, double *values, int width) except *
    cdef void take_out_step(self) except *
    cdef void forget_ticks(self) except *
    @cython.locals(is_repeat=bint, is_linked=bint, is_uneven=bint)
    cdef double _count(self, double elapsed, double *values, int width) except -1
