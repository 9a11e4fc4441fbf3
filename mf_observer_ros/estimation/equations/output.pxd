cimport cython
from mf_observer_ros.compiled cimport cmath as math, plain, sizes
from mf_observer_ros.compiled.plain cimport abs, max, min
from mf_observer_ros.estimation.equations.forecast cimport Forecast
from mf_observer_ros.estimation.equations.member cimport Member
from mf_observer_ros.estimation.equations.state cimport EquationsState
from mf_observer_ros.estimation.sensor.predictor cimport Predictor
from mf_observer_ros.estimation.sensor.sensor cimport Sensor

cdef double COARSEST_COUNT, DOUBLES, FEW, SECOND, SETTING_OFF
cdef double _CONTRADICTING, _MOST_EXCESS, _NOMINAL_COUNT, _REMEMBERED, _NOISE_MEMORY, _OF_TURN, TINY

cdef class Output(Predictor):
    cdef EquationsState state
    cdef readonly Sensor sensor
    cdef bint _is_alone
    cdef double _period, _farthest, _grown_at, _growth, _y, _seen, _scored, _gap, _slope, _excess, _missed_by_line, _noise
    cdef double _recent[4]
    cdef double _gaps[4]
    @cython.locals(other=Output)
    cdef Output copy(self, EquationsState state)
    @cython.locals(is_smooth=bint, is_within=bint)
    cdef int take(self, double stamp, double value, bint is_first, bint is_silent) except -1
    cdef void leave(self) except *
    cdef bint is_read(self) except -1
    cpdef bint is_contradicted(self) except -1
    cdef double widening(self) except? -1
    @cython.locals(member=Member)
    cdef void add_hidden(self, list variances) except *
    cdef void open(self, double value) except *
    @cython.locals(forecast=Forecast)
    cdef double absorb(self, double gap, double y, double count) except? -1
    cdef void rezero(self, double shift) except *
    cdef double usual_gap(self) except? -1
    cdef double newest(self) except? -1
    cdef double travel(self, double age) except? -1
    cdef double growth(self, double age) except? -1
    cdef double limit(self, double jitter) except? -1
    cdef bint is_lost(self) except -1
    cdef double _stamp_at(self, double age) except? -1
    @cython.locals(is_ready=bint, is_first=bint, is_known=bint)
    cdef void _note_opening(self, double gap, double y) except *
    cdef void _score(self, double shown, double miss, double miss_of_line, double rounding) except *

cdef double _squared_difference(double *values, double *ages) except? -1
