cimport cython
from mf_observer_ros.compiled cimport cmath as math, plain, sizes
from mf_observer_ros.compiled.plain cimport abs, max
from mf_observer_ros.estimation.equations.leg cimport Leg
from mf_observer_ros.estimation.equations.matrix cimport Matrix

cdef double _UNKNOWN

@cython.final
cdef class Window:
    cdef int loads, samples
    cdef double age, innovation, variance
    cdef double z[10]
    cdef Matrix root
    cdef double _seen[10]
    @cython.locals(other=Window)
    cdef Window copy(self)
    cdef void open(self, Leg leg) except *
    cdef void predict(self, Leg leg, double weight, Matrix scratch) except *
    cdef void expect(self, Leg leg) except *
    cdef void take(self, Leg leg, double y) except *
    cdef double error_variance(self, int state) except? -1
    cdef double _visibility(self, Leg leg, int state) except? -1
    cdef void _make_triangular(self) except *
