cimport cython
from mf_observer_ros.compiled cimport cmath as math, sizes
from mf_observer_ros.compiled.plain cimport max, min
from mf_observer_ros.estimation.joints.weights cimport Weights

cdef int FREE, MODELLED
cdef double _ALPHAS[8][3]
cdef double _BETAS[8][3]
cdef double _LONG, _SHORT, _SHORT_POWER, _LEANING, _USUAL_MEMORY, _RECENT_MEMORY, _USUAL_OVER_RECENT
cdef double _LASTING, _MEMORY, _FIRST, _OUTSTANDING, _GROWN, _OF_COUNT, _OF_SPEED, _VIBRATION
cdef double _IMPACT, _IMPACT_GAPS, _GROWTH, _BIAS_MEMORY, _BIAS_OVER

@cython.final
cdef class Deviation:
    cdef readonly double usual, bandwidth, velocity
    cdef double _recent, _lasting, _bias, _position
    cdef void note(self, double innovation, double seen) except *
    cdef void settle(self, Weights weights, double gap, double count, double speed, double seen) except *
    cdef void widen(self, double variance) except *
    cdef double of_velocity(self, double age) except? -1
    cdef double of_position(self, double age) except? -1
