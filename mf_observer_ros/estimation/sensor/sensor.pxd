cimport cython
from mf_observer_ros.compiled cimport cmath as math, plain, sizes
from mf_observer_ros.compiled.plain cimport abs, max, min
from mf_observer_ros.estimation.motion.lags cimport Lags
from mf_observer_ros.estimation.sensor.outliers cimport OutlierDetector
from mf_observer_ros.estimation.sensor.predictor cimport Predictor
from mf_observer_ros.estimation.sensor.repeats cimport Repeats
from mf_observer_ros.estimation.sensor.second_source cimport SecondSource
from mf_observer_ros.estimation.sensor.wraps cimport Wraps

cdef int ACCEPT, HOLD, STEP, RESTART, NEWEST, BEFORE
cdef double SECOND, FEW, SAME, SIGNIFICANT

@cython.final
cdef class Sensor:
    cdef readonly Repeats repeats
    cdef readonly SecondSource second_source
    cdef readonly OutlierDetector detector
    cdef readonly Wraps wraps
    cdef readonly Lags lags
    cdef readonly int signal, source
    cdef readonly long long openings
    cdef readonly double stamp, late, age, started, unbroken, innovation, last_gap, staleness, slip
    cdef readonly double glitch_at, jump_at, frozen_at, stale_at, jump_turns, delta
    cdef double _period, _gate, _timeout, _coarsest, _time, _gap, _last, _innovation_at, _accepted_at
    cdef double _since
    @cython.locals(strays=bint)
    cdef bint is_telling(self, Predictor observer, double value, bint is_silent) except -1
    @cython.locals(other=Sensor)
    cdef Sensor copy(self)
    cdef void start(self, Predictor observer, double stamp, double time, double value, int source) except *
    cdef void tick(self, double stamp, double time, double late, double slip) except *
    @cython.locals(was_republished=bint)
    cdef int take(self, Predictor observer, double value, double jitter) except -1
    cdef void refill(self, Predictor observer, double gap) except *
    cdef bint retime(self, Predictor observer, double period) except -1
    @cython.locals(is_clear=bint)
    cdef double vote(self, Predictor observer, double value, double step, bint is_owed) except? -2
    cdef double change(self, Predictor observer, double age, double value) except? -1
    @cython.locals(is_calm=bint)
    cdef bint is_sure(self, double settled) except -1
    cpdef double blur(self) except? -1
    cdef double held_innovation(self) except? -1
    cpdef double unseen_count(self) except -1
    @cython.locals(is_wrap=bint)
    cdef int _classify(self, Predictor observer, double value, double jitter) except -1
    @cython.locals(is_fault=bint)
    cdef int _obey(self, Predictor observer, int verdict, double value) except -1
    cdef void _accept(self, Predictor observer, double gap, double value) except *
    cdef void _note_jump(self, bint is_fault, double turns) except *
    cdef void _restart(self, Predictor observer, double value) except *
    cdef void _begin(self, Predictor observer, double value) except *
