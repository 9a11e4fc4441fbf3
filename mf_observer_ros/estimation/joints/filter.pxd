cimport cython
from mf_observer_ros.compiled cimport cmath as math, sizes
from mf_observer_ros.compiled.plain cimport max, min
from mf_observer_ros.estimation.stream.clock cimport Clock
from mf_observer_ros.estimation.stream.track cimport Track
from mf_observer_ros.estimation.joints.arm cimport Arm
from mf_observer_ros.estimation.joints.efforts cimport is_long
from mf_observer_ros.estimation.joints.local_terms cimport LocalTerms
from mf_observer_ros.estimation.joints.modulation cimport Modulator
from mf_observer_ros.estimation.joints.joint cimport Joint
from mf_observer_ros.estimation.joints.hindsight cimport Hindsight
from mf_observer_ros.estimation.joints.velocities cimport Velocities
from mf_observer_ros.estimation.self_tuning cimport SelfTuningFilter

cdef double SECOND, _AT_ONCE

cdef class JointsFilter(SelfTuningFilter):
    cdef readonly list joints
    cdef object _settings, _effort_check
    cdef readonly list _clocks
    cdef Modulator _modulator
    cdef Arm _arm
    cdef Hindsight _hindsight
    cdef Velocities _velocities
    cdef double _weights[100]
    cdef double _added[100]
    cdef LocalTerms _local_terms
    cdef double _sinces[100]
    cdef bint _has_arm
    cdef int _count
    cdef double _timeout
    cdef double _values[100]
    cdef double _aheads[100]
    cdef double _message[100]
    cdef double _leads[100]
    cdef double _is_silent[100]
    @cython.locals(joint=Joint)
    cpdef list states(self, stamp, bint wrapped)
    @cython.locals(joint=Joint)
    cpdef list deviations(self, stamp)
    @cython.locals(joint=Joint)
    cpdef list accelerations(self, stamp)
    @cython.locals(joint=Joint)
    cpdef bint is_valid(self, stamp) except -1
    @cython.locals(joint=Joint)
    cpdef report(self, stamp)
    cpdef bint advance(self, until) except -1
    @cython.locals(joint=Joint, asks_arm=bint, asks_local=bint, lead=double)
    cdef list _drive_until(self, stamp)
    @cython.locals(joint=Joint, weight=double, added=double)
    cdef void _weigh_signals(self, stamp) except *
    cdef void _take_signal(self, Joint joint, int channel) except *
    @cython.locals(joint=Joint, clock=Clock, track=Track, index=Py_ssize_t, channel=int, sample=list)
    @cython.locals(signals=list, place=Py_ssize_t, is_first=bint, is_silent=bint, now=double)
    cdef void _measure(self, stamp) except *
    @cython.locals(joint=Joint, clock=Clock, is_sender=bint, value=double, is_timed=bint)
    cdef int _tick(self, double now) except? -2
    @cython.locals(joint=Joint, step=double, is_owed=bint)
    cdef double _tick_sensors(self, Clock clock, double now) except? -1000
    @cython.locals(joint=Joint, clock=Clock)
    cdef void _start(self, double now, list beginners, int source) except *
    @cython.locals(joint=Joint)
    cdef void _look_ahead(self, stamp) except *
