cimport cython
from mf_observer_ros.compiled cimport cmath as math
from mf_observer_ros.estimation.equations.leg cimport Leg
from mf_observer_ros.estimation.equations.matrix cimport Exponential
from mf_observer_ros.estimation.equations.output cimport Output
from mf_observer_ros.estimation.intake.track cimport Track
from mf_observer_ros.estimation.intake.tracks cimport Tracks
from mf_observer_ros.estimation.rewinding cimport Rewinder

cdef double SECOND, _STEPS, _MOST_STEPS

cdef class EquationsFollower(Rewinder):
    cdef readonly list channels
    cdef readonly object first
    cdef readonly long long outliers
    cdef readonly Output output
    cdef object _model, _formulas, _settings, _timing, _origin
    cdef Track _samples
    cdef Tracks _inputs
    cdef Exponential _exponential
    cdef int _order
    cdef double _settling
    @cython.locals(track=Track)
    cpdef bint is_valid(self, stamp) except -1
    @cython.locals(track=Track, index=Py_ssize_t)
    cpdef bint advance(self, until) except -1
    @cython.locals(output=Output)
    cpdef restore(self, state)
    @cython.locals(index=Py_ssize_t)
    cdef void _measure(self, stamp) except *
    cdef Leg _leg_until(self, stamp)
    @cython.locals(steps=int, step=int, duration=double)
    cdef void _integrate(self, Leg leg, end, known_until) except *
    @cython.locals(track=Track, later=Py_ssize_t, old=list, new=list, share=double, values=list)
    cdef list _inputs_at(self, stamp, since, known_until)
    cdef double _time(self, stamp) except? -1
