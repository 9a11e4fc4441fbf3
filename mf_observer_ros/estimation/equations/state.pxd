cimport cython
from mf_observer_ros.compiled cimport cmath as math, plain, sizes
from mf_observer_ros.compiled.plain cimport abs, max, min
from mf_observer_ros.estimation.equations.bank cimport Bank
from mf_observer_ros.estimation.equations.forecast cimport Forecast
from mf_observer_ros.estimation.equations.member cimport Member
from mf_observer_ros.estimation.equations.predictor cimport Segment
from mf_observer_ros.estimation.equations.settling cimport Settling

cdef double FEW, SECOND, SIGNIFICANT, _TOLERATED

@cython.final
cdef class EquationsState:
    cdef Segment segment, reached, _blank
    cdef readonly Bank bank
    cdef Bank _blank_bank
    cdef Settling settling
    cdef object _formulas
    cdef list forecasts, _segments, _inputs
    cdef int order, _outputs
    cdef bint is_open
    cdef double gap, started, undefined_at, _stamp, _time, _round_from, _messages
    cdef double samples[8]
    cdef double noises[8]
    cdef double _heard_at[8]
    cdef double _z[16]
    cdef double _variances[16]
    @cython.locals(other=EquationsState)
    cdef EquationsState copy(self)
    cdef void close_segment(self, double stamp, double time, list inputs) except *
    @cython.locals(output=int)
    cdef void restart(self) except *
    @cython.locals(segment=Segment, forecast=Forecast)
    cdef double take(self, int output, double stamp, double y, double rounding) except? -1
    cdef void end_message(self, bint is_still) except *
    @cython.locals(segment=Segment)
    cdef double prediction(self, int output, double stamp) except? -1
    @cython.locals(segment=Segment)
    cdef double spread(self, int output, double stamp) except? -1
    @cython.locals(state=int)
    cdef list estimate(self, Segment segment)
    @cython.locals(state=int)
    cdef list variances(self, Segment segment)
    @cython.locals(state=int, squares=double)
    cdef void move(self, int output, double change) except *
    cdef bint is_read(self) except -1
    cdef bint is_lost(self) except -1
    @cython.locals(member=Member)
    cpdef dict choice(self)
    cdef void _begin(self) except *
    @cython.locals(segment=Segment)
    cdef list _segments_until(self, double stamp)
    @cython.locals(segment=Segment)
    cdef void _carry(self, list segments) except *
    cdef void _follow_bank(self, Segment segment) except *
    @cython.locals(segment=Segment)
    cdef void _begin_segment(self, double *point) except *

cdef bint _is_before(double stamp, Segment segment) except -1
