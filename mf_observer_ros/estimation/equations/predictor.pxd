cimport cython
from mf_observer_ros.compiled cimport cmath as math, plain, sizes
from mf_observer_ros.estimation.equations.matrix cimport Matrix

@cython.final
cdef class Segment:
    cdef int order, loads, outputs, size
    cdef double duration, stamp, step
    cdef bint is_defined
    cdef double start[16]
    cdef double end[16]
    cdef Matrix transition
    cdef double gains[8][8]
    cdef double offsets[8]
    cdef double precisions[8]
    cdef double tolerances[8]
    cdef double extents[8]
    cdef double _change[16]
    cdef void place(self, double *point) except *
    @cython.locals(other=Segment)
    cdef Segment copy(self)
    @cython.locals(state=int)
    cdef list point(self)
    @cython.locals(first=int)
    cdef void close(self, double stamp, list values) except *
    cdef void carry(self, double *z) except *
    cdef void carry_difference(self, double *z) except *
    cdef double output(self, int output, double *z) except? -1
    cdef double response(self, int output, double *change) except? -1
