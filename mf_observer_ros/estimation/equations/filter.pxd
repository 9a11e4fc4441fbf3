cimport cython
from mf_observer_ros.compiled cimport cmath as math, sizes
from mf_observer_ros.estimation.equations.integrator cimport Integrator
from mf_observer_ros.estimation.equations.output cimport Output
from mf_observer_ros.estimation.equations.predictor cimport Segment
from mf_observer_ros.estimation.equations.state cimport EquationsState
from mf_observer_ros.estimation.self_tuning cimport SelfTuningFilter
from mf_observer_ros.estimation.stream.track cimport Track

cdef double SECOND

cdef class EquationsFilter(SelfTuningFilter):
    cdef readonly EquationsState state
    cdef readonly list outputs
    cdef object _formulas, _settings, _origin
    cdef Integrator _integrator
    cdef int _order
    @cython.locals(output=Output)
    cpdef list states(self, stamp, bint wrapped)
    @cython.locals(output=Output, widening=double)
    cpdef list deviations(self, stamp)
    @cython.locals(track=Track, output=Output, read=int, is_defined=bint, is_known=bint)
    cpdef bint is_valid(self, stamp) except -1
    @cython.locals(output=Output)
    cpdef report(self, stamp)
    cpdef bint advance(self, until) except -1
    @cython.locals(index=int, is_unknown=bint, is_late=bint)
    cdef list _unknown(self, bint lacks_output)
    @cython.locals(track=Track, output=Output, index=Py_ssize_t, now=double)
    @cython.locals(is_message=bint, is_still=bint)
    cdef void _measure(self, stamp, known_until) except *
    @cython.locals(output=Output)
    cdef void _begin_message(self, stamp, known_until) except *
    cdef Segment _segment_until(self, stamp)
    @cython.locals(duration=double)
    cdef void _integrate(self, Segment segment, end, known_until) except *
    @cython.locals(track=Track, later=Py_ssize_t, old=list, new=list, share=double, values=list)
    cdef list _inputs_at(self, stamp, known_until)
    cdef double _time(self, stamp) except? -1

@cython.locals(output=Output)
cdef tuple _copies(EquationsState state, list outputs, outliers)
