cimport cython
from mf_observer_ros.compiled.plain cimport abs, max, min

cdef double _PATIENCE, _GLITCHES, _ZIGZAGS

@cython.final
cdef class Rivals:
    cdef double _suspected, _glitches, _zigzags, _change
    cpdef bint is_contested(self) except -1
    cdef void note(self, double gap, double change) except *
    cdef void note_glitch(self, bint is_suspect) except *
