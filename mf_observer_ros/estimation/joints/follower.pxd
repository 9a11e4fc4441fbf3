cimport cython
from mf_observer_ros.compiled cimport cmath as math, sizes
from mf_observer_ros.compiled.plain cimport max, min
from mf_observer_ros.estimation.intake.clock cimport Clock
from mf_observer_ros.estimation.intake.track cimport Track
from mf_observer_ros.estimation.intake.tracks cimport Tracks
from mf_observer_ros.estimation.joints.arm cimport Arm
from mf_observer_ros.estimation.joints.efforts cimport is_long
from mf_observer_ros.estimation.joints.own_terms cimport OwnTerms
from mf_observer_ros.estimation.joints.filters cimport Filters
from mf_observer_ros.estimation.joints.joint cimport Joint
from mf_observer_ros.estimation.rewinding cimport Rewinder

cdef double SECOND

cdef class JointsFollower(Rewinder):
    cdef readonly list channels, joints
    cdef readonly object first
    cdef readonly long long outliers
    cdef object _model, _settings, _timing
    cdef Tracks _outputs, _inputs
    cdef readonly list _clocks
    cdef Filters _filters
    cdef Arm _arm
    cdef OwnTerms _own_terms
    cdef double _sinces[100]
    cdef bint _has_arm
    cdef int _count
    cdef double _timeout, _settling
    cdef double _values[100]
    cdef double _aheads[100]
    cdef double _own[100]
    @cython.locals(joint=Joint)
    cpdef list states(self, stamp, bint wrapped)
    @cython.locals(joint=Joint)
    cpdef list deviations(self, stamp)
    @cython.locals(joint=Joint)
    cpdef list accelerations(self, stamp)
    @cython.locals(joint=Joint)
    cpdef bint is_valid(self, stamp) except -1
    @cython.locals(joint=Joint)
    cpdef bint is_valid_alone(self, channel, stamp) except -1
    @cython.locals(track=Track, index=Py_ssize_t)
    cpdef bint advance(self, until) except -1
    @cython.locals(joint=Joint, asks_arm=bint, asks_own=bint)
    cdef list _drive_until(self, stamp)
    @cython.locals(joint=Joint, clock=Clock, track=Track, index=Py_ssize_t, channel=int, sample=list)
    @cython.locals(channels=list, place=Py_ssize_t, is_first=bint, now=double)
    cdef void _measure(self, stamp) except *
    @cython.locals(joint=Joint, clock=Clock, is_sender=bint)
    cdef int _tick(self, double now) except? -2
    @cython.locals(joint=Joint)
    cdef double _follow(self, Clock clock, double now) except? -1000
    @cython.locals(joint=Joint, clock=Clock)
    cdef void _start(self, double now, list beginners, int source) except *
    @cython.locals(joint=Joint)
    cdef void _look_ahead(self, stamp) except *
