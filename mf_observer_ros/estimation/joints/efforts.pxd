cimport cython
from mf_observer_ros.compiled cimport cmath as math, sizes
from mf_observer_ros.compiled.plain cimport max, min
from mf_observer_ros.estimation.stream.track cimport Track
from mf_observer_ros.estimation.stream.tracks cimport Tracks

cdef double _PIECE, SECOND, _MOST_PIECES

@cython.final
cdef class Efforts:
    cdef Tracks _inputs
    cdef list _joints
    cdef int _count
    cdef double _scales[100]
    cdef double means[100]
    @cython.locals(index=int, first=Py_ssize_t, last=Py_ssize_t, sample=Py_ssize_t)
    @cython.locals(track=Track, stamps=list, signals=list, values=list)
    cdef void average(self, start, end, known_until) except *

cpdef int pieces_in(double duration) except -1
cpdef bint is_long(double seconds) except -1
