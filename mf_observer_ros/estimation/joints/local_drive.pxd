from mf_observer_ros.compiled cimport cmath as math, sizes
from mf_observer_ros.compiled.plain cimport abs
from mf_observer_ros.estimation.joints.drive cimport Drive

cdef int CONSTANT, URDF, _MEASURED
cdef double _PULL, _PENALTY, _LEAST_PENALTY, _LEAST_EQUATIONS, _MOST, _TINY

cdef class LocalDrive(Drive):
    cdef void begin(self, double y) except *
    cdef double penalty(self) except? -1
    cdef void integrate(self, double duration, double *integrands) except *
    cdef void _add(self, double *equation) except *
    cdef void _pull(self) except *
