cimport cython
from mf_observer_ros.compiled cimport cmath as math, sizes
from mf_observer_ros.compiled.plain cimport abs, min
from mf_observer_ros.estimation.joints.scores cimport Scores

cdef int FREE, _SHORT_RUNG
cdef double _MISFIT_GAINS[8][3]
cdef double _CAPS[2]
cdef double _MEMORY, _SAWTOOTH, _EACH_COUNT, _OF_TRAVEL, _ROUNDING_SHARE, _NONE

@cython.final
cdef class Noise:
    cdef double variances[2]
    cdef double white, of_travel, rounding, _seen
    cdef void note(self, double difference, double travel, double count) except *
    cdef void settle(self, Scores scores, double count) except *
