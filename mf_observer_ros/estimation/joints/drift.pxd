cimport cython
from mf_observer_ros.compiled cimport cmath as math
from mf_observer_ros.compiled.plain cimport abs, max, min
from mf_observer_ros.estimation.joints.noise cimport Noise

cdef int ACCELERATION, FAST, VELOCITY
cdef double _KEPT, _DEVIATIONS, _SMOOTHING, _OF_WHITE, _OF_COUNT, _TRAVELS, _MEMORY, _MOST_RATIO
cdef double _EXCUSED, _RISING, _FALLING, _LEAST_PULL, _MOST_PULL

@cython.final
cdef class Drift:
    cdef double correction, square, pull, _drift, _smooth, _velocity, _excess, _of_motion
    cdef void start(self, double *z) except *
    cdef void follow(self, double gap, double change, double *z, Noise noise, double count, double trust) except *
    cdef void _adapt(self, double square, double allowed, double change) except *
