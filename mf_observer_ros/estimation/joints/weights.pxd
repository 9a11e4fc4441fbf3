cimport cython
from mf_observer_ros.compiled cimport cmath as math, sizes
from mf_observer_ros.compiled.plain cimport abs, max, min
from mf_observer_ros.estimation.joints.scores cimport Scores

cdef int FREE, MODELLED, FAST, SLOW, _SHORTER, _LONGER, _LEAST_ROUNDS, _NOISE_RUNG
cdef double _FORECAST_GAINS[7][2][3]
cdef double _MISFIT_GAINS[8][3]
cdef double _RUNG_COSTS[8]
cdef double _ORDER_COSTS[2][3]
cdef double _MISFIT_ALLOWED[2]
cdef double _SHARPNESS, _SLOW_IN_FAST, _MISFIT_SHARPNESS, _ROUNDING_SHARE, _NO_LOSS

@cython.final
cdef class Weights:
    cdef double shares[2][8][3]
    cdef double free_shares[8][3]
    cdef int rungs
    cdef double _costs[2][8][3]
    cdef void weigh(self, Scores scores, double count, int families) except *
    cdef void _cost_forecasts(self, Scores scores, double rounding, int families) except *
    cdef void _cost_misfits(self, Scores scores, double rounding, int families) except *

cdef double _cost(Scores scores, int family, int match, int side, int order, double rounding) except? -1
