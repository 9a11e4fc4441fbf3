cimport cython
from mf_observer_ros.compiled cimport cmath as math, plain, sizes
from mf_observer_ros.compiled.plain cimport max, min
from mf_observer_ros.estimation.equations.matrix cimport Matrix
from mf_observer_ros.estimation.equations.predictor cimport Segment
from mf_observer_ros.estimation.equations.window cimport GrowingWindow

cdef double _OVERLAP, _VISIBLE, _RESPONSE_MEMORY, _LASTING, _NOISE_MEMORY, _REMEMBERED, _COST_MEMORY, _FREEDOM

@cython.final
cdef class Member:
    cdef readonly int depth
    cdef readonly double rise_time, noise, cost, share
    cdef GrowingWindow window, _younger
    cdef bint _overlaps
    cdef double _horizon, _longest, _lasting, _scored, _square, _duration, _messages
    cdef double _is_free[16]
    cdef double _hidden[4][16]
    cdef double _weights[4]
    cdef double _units[4]
    cdef double _balance[4]
    cdef double _responses[4][16]
    cdef double _energies[4]
    cdef double _logarithms[4]
    cdef double _runs[4]
    @cython.locals(other=Member)
    cdef Member copy(self)
    @cython.locals(other=Member, segment=Segment)
    cdef Member foreseen(self, list segments, Matrix scratch)
    cdef void open(self, Segment segment) except *
    cdef void predict(self, Segment segment, Matrix scratch) except *
    cdef void take(self, Segment segment, int output, double y) except *
    cdef double score(self, double rounding) except? -1
    cdef void _open(self, GrowingWindow window, Segment segment) except *
    cdef void balance(self, int load, double share) except *
    cdef void move(self, int state, double change) except *
    @cython.locals(entry=int)
    cdef void _predict(self, GrowingWindow window, Segment segment, Matrix scratch) except *
    @cython.locals(entry=int)
    cdef void _respond(self, Segment segment) except *
    cdef void _calibrate(self, int load, double effect) except *
    cdef double _hidden_variance(self, int load) except? -1
    cdef void _allow_for_hidden(self, GrowingWindow window, int load) except *
