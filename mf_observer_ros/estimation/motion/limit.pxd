cimport cython
from mf_observer_ros.compiled cimport cmath as math, plain, sizes
from mf_observer_ros.compiled.plain cimport max, min
from mf_observer_ros.estimation.motion.lags cimport Lags
from mf_observer_ros.estimation.motion.steps cimport Steps

cdef double _LOST, _MODEL_GAIN, _SIGNIFICANT, _NOISE_IN_BEND, _COUNTS, _NOISIEST, _COARSEST, _OVER_QUIET, _RESTING, _KEPT, _OF_CEILING
cdef int _QUIET_STEPS, _LEAST_STEPS, _MANY
cdef Steps _BLANK

@cython.locals(steps=Steps, level=int, gap=double, known_noise=double, count=double, fastest=double)
@cython.locals(moves=bint, noise=double, ceiling=double, bend=double, last_bend=double, last_square=double)
cpdef double losing_gap(Lags lags, double turn) except? -1
@cython.locals(ceiling=double)
cdef double _noise_ceiling(Steps steps, double turn) except? -1
cdef double _bend(Steps steps, double trust, double noise) except? -1
