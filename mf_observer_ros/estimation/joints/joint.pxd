cimport cython
from mf_observer_ros.compiled cimport cmath as math, sizes
from mf_observer_ros.compiled.plain cimport abs, max, min
from mf_observer_ros.compiled cimport plain
from mf_observer_ros.estimation.intake.repeats cimport Repeats
from mf_observer_ros.estimation.intake.rivals cimport Rivals
from mf_observer_ros.estimation.intake.screen cimport Screen
from mf_observer_ros.estimation.intake.wraps cimport Wraps
from mf_observer_ros.estimation.joints.drive cimport Drive
from mf_observer_ros.estimation.joints.filters cimport Filters
from mf_observer_ros.estimation.joints.ladder cimport Ladder

cdef int ACCEPT, HOLD, STEP, RESTART, REOPEN, NEWEST, BEFORE, TORQUE, ACCELERATION, VELOCITY
cdef double SECOND, _BURST, _GROWTH_POWER, _SETTING_OFF, SAME

@cython.final
cdef class Joint:
    cdef readonly Repeats repeats
    cdef readonly Rivals rivals
    cdef readonly Screen screen
    cdef readonly Wraps wraps
    cdef readonly Ladder ladder
    cdef readonly Drive drive
    cdef readonly int source
    cdef readonly double stamp, late, age, started, unbroken, innovation
    cdef readonly double glitch_at, jump_at, frozen_at, stale_at
    cdef double _period, _gate, _timeout, _longest, _time, _gap, _lag, _slip, _last, _innovation_at
    cdef int _families
    @cython.locals(other=Joint)
    cpdef Joint copy(self)
    cdef void start(self, double stamp, double time, double value, int source) except *
    cdef void tick(self, double stamp, double time, double late, double slip) except *
    cdef double vote(self, double value, double step, bint is_owed) except? -2
    cdef int take(self, Filters filters, double value, double jitter) except -1
    cdef double position(self, double ahead) except? -1
    cdef double velocity(self, double ahead) except? -1
    cdef double acceleration(self, double ahead) except? -1
    cdef double position_deviation(self, double ahead) except? -1
    cdef double velocity_deviation(self, double ahead) except? -1
    cdef bint is_valid(self, double settled) except -1
    @cython.locals(is_fault=bint)
    cdef int _obey(self, Filters filters, int verdict, double value) except -1
    cdef void _accept(self, Filters filters, double gap, double value) except *
    cdef double _travel(self, double age) except? -1
    cdef double _change(self, double age, double value) except? -1
    cdef double _growth(self, double age) except? -1
    cdef double _doubt(self) except? -1
    cdef void _restart(self, double value) except *
    cdef void _begin(self, double value) except *
