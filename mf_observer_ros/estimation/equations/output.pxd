cimport cython
from mf_observer_ros.compiled cimport cmath as math, plain, sizes
from mf_observer_ros.compiled.plain cimport abs, max, min
from mf_observer_ros.estimation.equations.bank cimport Bank
from mf_observer_ros.estimation.equations.forecast cimport Forecast
from mf_observer_ros.estimation.equations.leg cimport Leg
from mf_observer_ros.estimation.equations.member cimport Member
from mf_observer_ros.estimation.intake.sensor cimport Sensor
from mf_observer_ros.estimation.motion.lags cimport Lags

cdef double DOUBLES, FEW, _SIGNIFICANT, _SETTLING, _CONTRADICTING, _TINY

cdef class Output(Sensor):
    cdef Leg leg, _blank_leg
    cdef Bank _blank_bank
    cdef readonly Bank bank
    cdef readonly Lags lags
    cdef Forecast _forecast
    cdef readonly double gap, undefined_at
    cdef double gains[10]
    cdef double _z[10]
    cdef double _extents[10]
    cdef double _beliefs[10]
    cdef list _legs
    cdef int _order
    cdef bint _has_settled
    cdef double _y, _seen, _slope, _missed, _missed_by_line
    @cython.locals(other=Output)
    cdef Output copy(self)
    cdef void close_leg(self, list gains) except *
    @cython.locals(state=int)
    cdef list estimate(self, Leg leg)
    cdef list deviations(self, Leg leg)
    cpdef bint is_contradicted(self) except -1
    @cython.locals(is_defined=bint)
    cdef bint is_valid(self, double settled) except -1
    @cython.locals(member=Member)
    cpdef dict choice(self)
    cdef void _open(self, double value) except *
    @cython.locals(leg=Leg)
    cdef double _absorb(self, double gap, double y, double count) except? -1
    cdef void _rezero(self, double shift) except *
    cdef double _usual_gap(self) except? -1
    cdef double _newest(self) except? -1
    @cython.locals(leg=Leg)
    cdef double _travel(self, double age) except? -1
    cdef double _growth(self, double age) except? -1
    cdef double _limit(self, double jitter) except? -1
    cdef bint _is_lost(self) except -1
    @cython.locals(leg=Leg)
    cdef list _legs_over(self, double age)
    @cython.locals(leg=Leg)
    cdef void _carry(self, list legs) except *
    @cython.locals(is_known=bint)
    cdef void _follow_bank(self, Leg leg) except *
    cdef void _weigh_evidence(self, double miss, double miss_of_line, double rounding) except *
    cdef double _least_move(self, int state) except? -1
    @cython.locals(leg=Leg)
    cdef void _begin_leg(self, double *point) except *
