cimport cython
from mf_observer_ros.compiled cimport plain, sizes
from mf_observer_ros.estimation.equations.matrix cimport Exponential, Matrix

@cython.final
cdef class Segment:
    cdef int order, size
    cdef double duration
    cdef bint is_defined
    cdef double start[10]
    cdef double end[10]
    cdef double gains[10]
    cdef Matrix transition
    cdef double _rates[10]
    cdef double _change[10]
    cdef void place(self, double *point) except *
    @cython.locals(other=Segment)
    cdef Segment copy(self)
    @cython.locals(slopes=list, values=list, rate=double)
    cdef void step(self, formulas, Exponential exponential, double time, double duration, list before, list after) except *
    cdef void carry(self, double *z) except *
    cdef void carry_difference(self, double *z) except *
    cdef double output(self, double *z) except? -1
    @cython.locals(state=int)
    cdef list _point(self)
    cdef list _evaluate(self, formulas, double time, list inputs)
