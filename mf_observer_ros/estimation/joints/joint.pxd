cimport cython
from mf_observer_ros.compiled cimport cmath as math, plain, sizes
from mf_observer_ros.compiled.plain cimport abs, max, min
from mf_observer_ros.estimation.intake.sensor cimport Sensor
from mf_observer_ros.estimation.joints.drive cimport Drive
from mf_observer_ros.estimation.joints.edge cimport Edge
from mf_observer_ros.estimation.joints.filters cimport Filters
from mf_observer_ros.estimation.joints.ladder cimport Ladder
from mf_observer_ros.estimation.joints.own_drive cimport OwnDrive
from mf_observer_ros.estimation.motion.lags cimport Lags

cdef int TORQUE, ACCELERATION, VELOCITY
cdef double SECOND, _BURST, _BATCHED, SAME, _GROWTH_POWER, _SETTING_OFF, _SLOW, _DOUBTFUL, _BETTER, _WORTH_TRYING, COARSEST_COUNT

cdef class Joint(Sensor):
    cdef readonly Ladder ladder
    cdef readonly Drive drive
    cdef readonly Lags lags
    cdef Filters _filters
    cdef Edge _edge
    cdef double _longest, _retimed
    cdef bint _has_urdf, _may_learn
    cdef OwnDrive own
    cdef readonly bint learns, uses_own
    @cython.locals(other=Joint)
    cpdef Joint copy(self)
    cdef double position(self, double ahead) except? -1
    cdef double velocity(self, double ahead) except? -1
    cdef double acceleration(self, double ahead) except? -1
    cdef double position_deviation(self, double ahead) except? -1
    cdef double velocity_deviation(self, double ahead) except? -1
    cdef bint is_valid(self, double settled) except -1
    cdef void copy_drives(self) except *
    cdef Drive used_drive(self)
    cdef double _unseen_count(self) except -1
    @cython.locals(own=OwnDrive, drive=Drive, is_wanted=bint)
    cdef void _choose_drive(self) except *
    cdef void _open(self, double value) except *
    cdef double _absorb(self, double gap, double y, double count) except? -1
    cdef void _rezero(self, double shift) except *
    cdef double _usual_gap(self) except? -1
    cdef bint _is_burst(self, double gap, double value) except -1
    cdef void _take_again(self, double gap) except *
    @cython.locals(was_republished=bint)
    cdef int take(self, double value, double jitter) except -1
    @cython.locals(is_clear=bint)
    cdef double vote(self, double value, double step, bint is_owed) except? -2
    cdef void retime(self, double period) except *
    cdef double _newest(self) except? -1
    cdef double _travel(self, double age) except? -1
    cdef double _growth(self, double age) except? -1
    cdef double _limit(self, double jitter) except? -1
    cdef bint _is_lost(self) except -1
