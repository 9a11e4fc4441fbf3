cimport cython
from mf_observer_ros.compiled.plain cimport max

cdef double _MEMORY, _TINY

@cython.final
cdef class Persistence:
    cdef readonly double share
    cdef double _missed, _whole
    cdef void note(self, double foretold, double change) except *
