cimport cython
from mf_observer_ros.compiled cimport cmath as math, plain, sizes
from mf_observer_ros.compiled.plain cimport max, min
from mf_observer_ros.estimation.equations.predictor cimport Segment
from mf_observer_ros.estimation.equations.matrix cimport Matrix
from mf_observer_ros.estimation.equations.window cimport GrowingWindow

cdef double _OVERLAP, _VISIBLE, _RESPONSE_MEMORY, _NOISE_MEMORY, _COST_MEMORY, _FREEDOM

@cython.final
cdef class Member:
    cdef readonly int loads
    cdef readonly double rise_time, weight, noise, cost, share
    cdef GrowingWindow window, _younger
    cdef bint _overlaps
    cdef double _horizon, _longest, _scored, _energy, _duration, _samples, _runs, _logarithm
    cdef double _response[10]
    @cython.locals(other=Member)
    cdef Member copy(self)
    cdef void predict(self, Segment segment, Matrix scratch) except *
    cdef void open(self, Segment segment) except *
    cdef void take(self, Segment segment, double y) except *
    cdef void score(self, double rounding) except *
    cdef void move(self, int state, double change) except *
    cdef void _respond(self, Segment segment) except *
