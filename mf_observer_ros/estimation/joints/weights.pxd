cimport cython
from mf_observer_ros.compiled cimport cmath as math, sizes
from mf_observer_ros.compiled.plain cimport max, min
from mf_observer_ros.estimation.joints.modulation cimport Modulator
from mf_observer_ros.estimation.joints.noise cimport Noise
from mf_observer_ros.estimation.joints.scores cimport Scores

cdef int FREE, MODELLED, FAST, SLOW, _SHORTER, _LONGER, _LEAST_ROUNDS
cdef double _FORECAST_GAINS[7][2][3]
cdef double _RUNG_COSTS[8]
cdef double _ORDER_COSTS[2][3]
cdef double _MISFIT_ALLOWED[2]
cdef double DOUBLES, _SHARPNESS, _SLOW_IN_FAST, _MISFIT_SHARPNESS

@cython.final
cdef class Weights:
    cdef double penalty
    cdef double shares[2][8][3]
    cdef double free_shares[8][3]
    cdef int rungs, families
    cdef double least_cost, _longest
    cdef double costs[2][8][3]
    cdef void weigh(self, Scores scores, Noise noise, Modulator modulator, int families) except *
    cdef void _cost_forecasts(self, Scores scores, double rounding, int families) except *
    cdef void _cost_misfits(self, Scores scores, Noise noise, int families) except *

cdef double _cost(Scores scores, int family, int pair, int side, int order, double rounding) except? -1
