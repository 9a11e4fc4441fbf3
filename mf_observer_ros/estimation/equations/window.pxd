cimport cython
from mf_observer_ros.compiled cimport cmath as math, plain, sizes
from mf_observer_ros.compiled.plain cimport abs, max
from mf_observer_ros.estimation.equations.predictor cimport Segment
from mf_observer_ros.estimation.equations.matrix cimport Matrix

cdef double _UNKNOWN

@cython.final
cdef class GrowingWindow:
    cdef int loads, samples
    cdef double age, innovation, variance
    cdef double z[10]
    cdef Matrix root
    cdef double _seen[10]
    @cython.locals(other=GrowingWindow)
    cdef GrowingWindow copy(self)
    cdef void open(self, Segment segment) except *
    cdef void predict(self, Segment segment, double weight, Matrix scratch) except *
    cdef void expect(self, Segment segment) except *
    cdef void take(self, Segment segment, double y) except *
    cdef double error_variance(self, int state) except? -1
    cdef double _visibility(self, Segment segment, int state) except? -1
    cdef void _make_triangular(self) except *
