cimport cython
from mf_observer_ros.compiled cimport cmath as math, plain, sizes
from mf_observer_ros.compiled.plain cimport abs, max, min
from mf_observer_ros.estimation.joints.drive cimport Drive
from mf_observer_ros.estimation.joints.edge cimport Edge
from mf_observer_ros.estimation.joints.hindsight cimport Hindsight
from mf_observer_ros.estimation.joints.second_signal cimport SecondSignal, remaining_deviation
from mf_observer_ros.estimation.joints.ladder cimport Ladder
from mf_observer_ros.estimation.joints.local_drive cimport LocalDrive
from mf_observer_ros.estimation.joints.modulation cimport Modulator
from mf_observer_ros.estimation.sensor.predictor cimport Predictor
from mf_observer_ros.estimation.sensor.sensor cimport Sensor

cdef int TORQUE, ACCELERATION, VELOCITY
cdef double SECOND, _BURST, _BATCHED, SAME, _GROWTH_POWER, SETTING_OFF, _SLOW, _UNEXPLAINED, _BETTER, _WORTH_TRYING

cdef class Joint(Predictor):
    cdef readonly Sensor sensor
    cdef readonly Ladder ladder
    cdef readonly Drive drive
    cdef readonly SecondSignal second
    cdef Modulator _modulator
    cdef Edge _edge
    cdef double _longest, _retimed
    cdef bint _has_urdf, _may_learn
    cdef LocalDrive local
    cdef readonly bint learns, uses_local, is_passive
    @cython.locals(other=Joint)
    cpdef Joint copy(self)
    cdef void copy_drives(self) except *
    cdef double position(self, double ahead) except? -1
    cdef double velocity(self, double ahead) except? -1
    cdef double likely_velocity(self, double ahead) except? -1
    cdef void take_signal(self, Hindsight hindsight, double value, double slope) except *
    cdef tuple weigh_signal(self, double ahead, double value, double slope)
    cdef double _deviation(self, double ahead) except? -1
    cdef double acceleration(self, double ahead) except? -1
    cdef double position_deviation(self, double ahead) except? -1
    cdef double velocity_deviation(self, double ahead, double weight) except? -1
    cdef void retime(self, double period) except *
    cpdef bint is_valid(self, double settled) except -1
    cdef Drive used_drive(self)
    cdef void open(self, double value) except *
    cdef double absorb(self, double gap, double y, double count) except? -1
    cdef void rezero(self, double shift) except *
    cdef double usual_gap(self) except? -1
    cdef double newest(self) except? -1
    cdef double travel(self, double age) except? -1
    cdef double growth(self, double age) except? -1
    cdef double limit(self, double jitter) except? -1
    cdef bint is_lost(self) except -1
    cdef bint is_burst(self, double gap, double value) except -1
    cdef void adopt_repeats(self) except *
    cdef double _age(self, double ahead) except? -1
    @cython.locals(local=LocalDrive, drive=Drive, is_wanted=bint)
    cdef void _choose_drive(self) except *
