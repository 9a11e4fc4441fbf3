cimport cython
from mf_observer_ros.compiled.plain cimport abs
from mf_observer_ros.estimation.stream.track cimport Track

cdef double LARGEST_VALUE

@cython.final
cdef class Tracks:
    cdef readonly list tracks
    cdef readonly int width
    cdef object _drops, _optional
    @cython.locals(track=Track)
    cpdef list add(self, stamp, list values)
    @cython.locals(track=Track, index=Py_ssize_t)
    cdef next_stamp(self, after, limit)
    @cython.locals(track=Track)
    cpdef Track of(self, signal)
    @cython.locals(track=Track)
    cpdef list stale(self, stamp)
    @cython.locals(track=Track)
    cdef list _covered_by(self, list values)
