cimport cython
from mf_observer_ros.compiled cimport cmath as math, plain, sizes
from mf_observer_ros.compiled.plain cimport abs, max, min
from mf_observer_ros.estimation.joints.acceleration cimport Acceleration
from mf_observer_ros.estimation.joints.deviation cimport Deviation
from mf_observer_ros.estimation.joints.drift cimport Drift
from mf_observer_ros.estimation.joints.modulation cimport Modulator
from mf_observer_ros.estimation.joints.noise cimport Noise
from mf_observer_ros.estimation.joints.persistence cimport Persistence
from mf_observer_ros.estimation.joints.scores cimport Scores
from mf_observer_ros.estimation.joints.weights cimport Weights
from mf_observer_ros.estimation.joints.window cimport SampleWindow

cdef int FREE, MODELLED, POSITION, VELOCITY, ACCELERATION, JERK
cdef int SPANS[8][3]
cdef int STATE_COUNTS[3]
cdef double DOUBLES, _TRAVEL_RUNG, _RATE_MEMORY, _OTHER_RATE

@cython.final
cdef class Ladder:
    cdef readonly SampleWindow window
    cdef Scores scores
    cdef Weights weights
    cdef Noise noise
    cdef readonly Drift drift
    cdef readonly Persistence persistence
    cdef Acceleration acceleration
    cdef readonly Deviation deviation
    cdef double z[4]
    cdef readonly double trust, gap
    cdef double _scored_gap, _longest
    cdef int families
    @cython.locals(other=Ladder)
    cdef Ladder copy(self)
    cdef void take_in_model(self) except *
    cdef double position(self, double age, double distance) except? -1
    cdef double velocity(self, double age, double speed) except? -1
    cdef double fading(self, double age) except? -1
    cdef void take(self, Modulator modulator, double gap, double y, double count) except *
    cpdef dict choice(self)
    cdef double free_rung(self) except -1
    cdef double _gained(self, double age) except? -1
    cdef void _combine(self, Modulator modulator) except *
    @cython.locals(rung=int)
    cdef double _travel(self, Modulator modulator) except? -1
    cdef void _follow_rate(self, double gap) except *
