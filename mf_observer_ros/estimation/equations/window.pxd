cimport cython
from mf_observer_ros.compiled cimport cmath as math, plain, sizes
from mf_observer_ros.compiled.plain cimport abs, max
from mf_observer_ros.estimation.equations.matrix cimport Matrix
from mf_observer_ros.estimation.equations.predictor cimport Segment

cdef double _UNKNOWN

@cython.final
cdef class GrowingWindow:
    cdef int samples
    cdef double age, innovation, variance
    cdef double z[16]
    cdef double priors[8]
    cdef Matrix root
    cdef double _seen[16]
    @cython.locals(other=GrowingWindow)
    cdef GrowingWindow copy(self)
    cdef void open(self, Segment segment, double *is_free) except *
    cdef void forget(self, int entry) except *
    cdef void draw_to_zero(self, int entry, double variance) except *
    cdef void widen(self, double *direction, double deviation) except *
    @cython.locals(entry=int, first=int)
    cdef void predict(self, Segment segment, double *weights, double length, Matrix scratch) except *
    cdef void expect(self, Segment segment, int output) except *
    cdef void take(self, Segment segment, int output, double y) except *
    cdef double error_variance(self, int state) except? -1
    cdef double covariance(self, int state) except? -1
    cdef void _update(self, double innovation) except *
    cdef double _visibility(self, Segment segment, int state) except? -1
    @cython.locals(row=int, column=int)
    cdef void _add_error(self, int first) except *
    @cython.locals(lower=int)
    cdef void _make_triangular(self) except *
