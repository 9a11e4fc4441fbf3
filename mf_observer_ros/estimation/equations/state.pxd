cimport cython
from mf_observer_ros.compiled cimport cmath as math, plain, sizes
from mf_observer_ros.compiled.plain cimport abs, max, min
from mf_observer_ros.estimation.equations.bank cimport Bank
from mf_observer_ros.estimation.equations.forecast cimport Forecast
from mf_observer_ros.estimation.equations.predictor cimport Segment
from mf_observer_ros.estimation.equations.member cimport Member
from mf_observer_ros.estimation.sensor.sensor cimport Sensor
from mf_observer_ros.estimation.sensor.predictor cimport Predictor

cdef double DOUBLES, FEW, _SIGNIFICANT, _SETTLING, _CONTRADICTING, _TINY

cdef class EquationsState(Predictor):
    cdef Segment segment, _blank_segment
    cdef Bank _blank_bank
    cdef readonly Bank bank
    cdef readonly Sensor sensor
    cdef Forecast _forecast
    cdef readonly double gap, undefined_at
    cdef double gains[10]
    cdef double _z[10]
    cdef double _extents[10]
    cdef double _beliefs[10]
    cdef list _segments
    cdef int _order
    cdef bint _has_settled
    cdef double _y, _seen, _slope, _missed, _missed_by_line
    @cython.locals(other=EquationsState)
    cdef EquationsState copy(self)
    cdef void close_segment(self, list gains) except *
    @cython.locals(state=int)
    cdef list estimate(self, Segment segment)
    cdef list deviations(self, Segment segment)
    cpdef bint is_contradicted(self) except -1
    @cython.locals(is_defined=bint)
    cdef bint is_valid(self, double settled) except -1
    @cython.locals(member=Member)
    cpdef dict choice(self)
    cdef void open(self, double value) except *
    @cython.locals(segment=Segment)
    cdef double absorb(self, double gap, double y, double count) except? -1
    cdef void rezero(self, double shift) except *
    cdef double usual_gap(self) except? -1
    cdef double newest(self) except? -1
    @cython.locals(segment=Segment)
    cdef double travel(self, double age) except? -1
    cdef double growth(self, double age) except? -1
    cdef double limit(self, double jitter) except? -1
    cdef bint is_lost(self) except -1
    @cython.locals(segment=Segment)
    cdef list _segments_over(self, double age)
    @cython.locals(segment=Segment)
    cdef void _carry(self, list segments) except *
    @cython.locals(is_known=bint)
    cdef void _follow_bank(self, Segment segment) except *
    cdef void _weigh_evidence(self, double miss, double miss_of_line, double rounding) except *
    cdef double _least_move(self, int state) except? -1
    @cython.locals(segment=Segment)
    cdef void _begin_segment(self, double *point) except *
