from mf_observer_ros.compiled cimport cmath as math, sizes
from mf_observer_ros.compiled.plain cimport abs, min

cdef int URDF, EFFORT, _MEASURED
cdef double _INTERVAL, _MEMORY, _TREND_MEMORY, _MISS_MEMORY, _NEWEST_SHARE, _PULL_ON_PARTS, _PULL_ON_WHOLE, _TINY, _RESTING, _RESTING_EQUATIONS

cdef class Drive:
    cdef readonly double mix[5]
    cdef readonly double time, psi, equations
    cdef double speeds[6]
    cdef double distances[6]
    cdef double _rest, _still, _start, _duration, _last_duration, _last_velocity
    cdef double _open_speeds[5]
    cdef double _open_distances[5]
    cdef double _rising[5]
    cdef double _equation[6]
    cdef double _trend[6]
    cdef double _passed[6]
    cdef double _missed, _whole
    cdef double _products[6][6]
    cdef double _system[5][6]
    cdef double unexplained(self) except? -1
    cdef void integrate(self, double duration, double *integrands) except *
    cdef double speed(self, double age) except? -1
    cdef double distance(self, double age) except? -1
    cdef void learn(self, double gap, double y, double share, double resolution) except *
    cpdef double effort_gain(self) except? -1
    cpdef bint is_idle(self) except -1
    cdef double _mixed(self, double *terms) except? -1
    cdef void _close_interval(self, double y) except *
    cdef void _score(self, double *equation) except *
    cdef void _add(self, double *equation) except *
    cdef void _pull(self) except *
    cdef void _fit(self) except *
