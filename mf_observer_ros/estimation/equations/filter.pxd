cimport cython
from mf_observer_ros.compiled cimport cmath as math
from mf_observer_ros.estimation.equations.predictor cimport Segment
from mf_observer_ros.estimation.equations.matrix cimport Exponential
from mf_observer_ros.estimation.equations.state cimport EquationsState
from mf_observer_ros.estimation.stream.track cimport Track
from mf_observer_ros.estimation.self_tuning cimport SelfTuningFilter

cdef double SECOND, _STEPS, _MOST_STEPS

cdef class EquationsFilter(SelfTuningFilter):
    cdef readonly EquationsState state
    cdef object _formulas, _settings, _origin
    cdef Track _samples
    cdef Exponential _exponential
    cdef int _order
    @cython.locals(track=Track)
    cpdef bint is_valid(self, stamp) except -1
    cpdef bint advance(self, until) except -1
    @cython.locals(saved=EquationsState)
    cpdef restore(self, state)
    @cython.locals(index=Py_ssize_t)
    cdef void _measure(self, stamp) except *
    cdef Segment _segment_until(self, stamp)
    @cython.locals(steps=int, step=int, duration=double)
    cdef void _integrate(self, Segment segment, end, known_until) except *
    @cython.locals(track=Track, later=Py_ssize_t, old=list, new=list, share=double, values=list)
    cdef list _inputs_at(self, stamp, since, known_until)
    cdef double _time(self, stamp) except? -1
