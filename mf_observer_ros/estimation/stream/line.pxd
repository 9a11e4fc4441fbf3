cimport cython
from mf_observer_ros.compiled cimport cmath as math
from mf_observer_ros.compiled.plain cimport abs, max, min

cdef double FEW, MEMORY, OUTLYING, _STRAYED

@cython.final
cdef class Line:
    cdef double points, period, _distrust, residual, drift, earliest, variance, _offset, _scatter
    cdef double _jitter, recent_jitter, unevenness
    @cython.locals(strays=bint, has_calmed=bint)
    cdef void add(self, double elapsed, double ticks, bint is_uneven, bint is_used) except *
    cdef double reach(self) except -1
    cdef double slip(self) except -1
    cdef double straying(self) except -1

cdef double _tamed(double square, double mean) except -1
