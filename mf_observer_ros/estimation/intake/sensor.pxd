cimport cython
from mf_observer_ros.compiled cimport cmath as math, plain
from mf_observer_ros.compiled.plain cimport abs, max, min
from mf_observer_ros.estimation.intake.repeats cimport Repeats
from mf_observer_ros.estimation.intake.rivals cimport Rivals
from mf_observer_ros.estimation.intake.screen cimport Screen
from mf_observer_ros.estimation.intake.wraps cimport Wraps

cdef int ACCEPT, HOLD, STEP, RESTART, NEWEST, BEFORE
cdef double SECOND, FEW, SAME

cdef class Sensor:
    cdef readonly Repeats repeats
    cdef readonly Rivals rivals
    cdef readonly Screen screen
    cdef readonly Wraps wraps
    cdef readonly int source
    cdef readonly double stamp, late, age, started, unbroken, innovation
    cdef readonly double glitch_at, jump_at, frozen_at, stale_at, jump_turns
    cdef double _period, _gate, _timeout, _coarsest, _time, _gap, _last_gap, _lag, _slip, _last, _innovation_at, _accepted_at
    cdef void _open(self, double value) except *
    cdef double _absorb(self, double gap, double y, double count) except? -1
    cdef void _rezero(self, double shift) except *
    cdef double _usual_gap(self) except? -1
    cdef bint _is_burst(self, double gap, double value) except -1
    cdef double _newest(self) except? -1
    cdef double _travel(self, double age) except? -1
    cdef double _growth(self, double age) except? -1
    cdef double _limit(self, double jitter) except? -1
    cdef bint _is_lost(self) except -1
    cdef void part_from_original(self) except *
    cdef void start(self, double stamp, double time, double value, int source) except *
    cdef void tick(self, double stamp, double time, double late, double slip) except *
    cdef int take(self, double value, double jitter) except -1
    @cython.locals(is_calm=bint)
    cdef bint is_sure(self, double settled) except -1
    @cython.locals(is_fault=bint)
    cdef int _obey(self, int verdict, double value) except -1
    cdef void _accept(self, double gap, double value) except *
    cdef double _change(self, double age, double value) except? -1
    cdef void _note_jump(self, bint is_fault, double turns) except *
    cdef double _doubt(self) except? -1
    cdef void _restart(self, double value) except *
    cdef void _begin(self, double value) except *
