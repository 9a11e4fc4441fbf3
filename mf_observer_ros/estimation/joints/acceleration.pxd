cimport cython
from mf_observer_ros.compiled cimport cmath as math, sizes
from mf_observer_ros.estimation.joints.modulation cimport Modulator
from mf_observer_ros.estimation.joints.weights cimport Weights

cdef int ACCELERATION, JERK, MODELLED
cdef double _SHARPNESS
cdef double _COSTS[8][3]

@cython.final
cdef class Acceleration:
    cdef double _accelerations[2][8][3]
    cdef double _jerks[2][8][3]
    cdef void keep(self, Modulator modulator, int families) except *
    cdef double after(self, double age, double psi, Weights weights) except? -1
