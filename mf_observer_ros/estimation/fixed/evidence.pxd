cimport cython
from mf_observer_ros.compiled cimport cmath as math, plain
from mf_observer_ros.compiled.plain cimport abs, max, min

cdef double _LOOK_AHEADS_A_HORIZON, _LEAST_MEMORY, _SHARE_OF_MOTION, _TIMES_ROUGHNESS
cdef double _SHARE_OF_DRIVE, _SHARE_OF_VALUE, _STRIKES, _PROBATION_GAPS, _OF_SPEED

@cython.final
cdef class Evidence:
    cdef readonly double probation
    cdef double _y, _unsent, _change, _gap, _innovation, _samples, _drift, _travel, _span
    cdef double _drifts, _travels, _roughnesses, _innovations, _stir
    cdef long long _strikes
    @cython.locals(sudden=double, rate=double)
    cpdef tuple deviations(self, double age)
    @cython.locals(later=Evidence)
    cdef Evidence weighed(self, double y, double innovation, double gap, double horizon, list psi, double size)
    cdef void _add(self, double y, double innovation, double gap, double horizon) except *

@cython.locals(term=double)
cpdef double reach_of(list psi, double duration) except? -1
