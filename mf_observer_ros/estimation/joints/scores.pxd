cimport cython
from mf_observer_ros.compiled cimport sizes
from mf_observer_ros.compiled.plain cimport max, min
from mf_observer_ros.estimation.joints.modulation cimport Modulator
from mf_observer_ros.estimation.joints.window cimport SampleWindow

cdef int FREE, MODELLED, POSITION, VELOCITY, ACCELERATION, JERK, FAST, SLOW
cdef int SPANS[8][3]
cdef int LOOK_AHEADS[7]
cdef double _FAST_MEMORY, _FAST_LOOK_AHEADS, _SLOW_MEMORY, _SLOW_LOOK_AHEADS
cdef double _FAST_MISFIT_MEMORY, _SLOW_MISFIT_MEMORY, _MODEL_REGRET, _OUTSTANDING, _FADING, _LEAST_SECONDS, FEW

@cython.final
cdef class Scores:
    cdef double losses[2][7][2][3][2]
    cdef double misfits[2][8][3][2]
    cdef double rounds[7]
    cdef double _forecasts[7][2][2][3][4]
    cdef double _ages[7]
    cdef double _speeds[7]
    cdef double _distances[7]
    cdef double _since
    cdef void shorten_memories(self) except *
    cdef void take_in_model(self) except *
    cdef void update(self, SampleWindow window, Modulator modulator, int families, double gap) except *
    cdef double _memory(self, int rung) except -1
    cdef void _score_pair(self, int pair, SampleWindow window, int families, double usual) except *
    cdef void _forecast(self, int pair, Modulator modulator, int families) except *

cdef void _blend(double *means, double square, double fast, double slow) except *
