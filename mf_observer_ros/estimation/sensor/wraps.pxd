cimport cython
from mf_observer_ros.compiled cimport cmath as math, plain
from mf_observer_ros.compiled.plain cimport abs, max

cdef double _EDGE_TOLERANCE

@cython.final
cdef class Wraps:
    cdef readonly double period, shift
    cdef readonly bint has_range
    cdef double _low, _high
    cpdef double turns(self, double last, double value, double miss) except? -1
    @cython.locals(is_jump=bint)
    cpdef bint follow(self, double last, double value, double turns) except -1
    cpdef double output_shift(self, double output) except? -1
