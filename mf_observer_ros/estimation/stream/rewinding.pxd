cimport cython
from mf_observer_ros.estimation.stream.track cimport Track
from mf_observer_ros.estimation.stream.tracks cimport Tracks

cdef class Rewinder:
    cdef public object stamp
    cdef object _known_until
    cdef tuple _signals
    cdef dict _saved
    cdef long long _oldest, _serial, _spacing, _steps_in_order
    cpdef bint advance(self, until) except -1
    cpdef bint seek(self, stamp) except -1
    @cython.locals(tracks=Tracks, track=Track, index=Py_ssize_t)
    cdef _first_changed(self, stamp)
    cdef void _drop_from(self, stamp) except *
    cdef void _save(self) except *
