cimport cython
from mf_observer_ros.compiled cimport sizes
from mf_observer_ros.compiled.plain cimport abs

cdef int _TERMS, _MOST_HALVINGS
cdef double _SMALL

@cython.final
cdef class Matrix:
    cdef readonly int size
    cdef public double at[16][16]
    cdef void clear(self) except *
    cdef void add_diagonal(self, double value) except *
    cdef void mix(self, double kept, Matrix other, double added) except *
    cdef void assign(self, Matrix other) except *
    cdef void premultiply(self, Matrix left, Matrix scratch) except *
    cdef double row_times(self, int row, double *vector) except? -1

@cython.final
cdef class Exponential:
    cdef readonly Matrix z, scratch, whole, constant, ramp, bend
    cdef Matrix _identity
    @cython.locals(halvings=int, term=int)
    cpdef void compute(self) except *
    cdef void _next_lower(self, Matrix lower, Matrix higher, double at_zero) except *
