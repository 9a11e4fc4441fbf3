cimport cython
from mf_observer_ros.compiled.plain cimport abs, max, min

cdef double _PATIENCE, _LASTING, _GLITCHES, FEW, SAME

@cython.final
cdef class SecondSource:
    cdef double _suspected, _glitches, _zigzags, _change, _offset, _since, _between, _began, _lasted
    cpdef bint is_detected(self) except -1
    cdef void note(self, double gap, double change) except *
    cdef void note_glitch(self, double offset, bint is_between) except *
