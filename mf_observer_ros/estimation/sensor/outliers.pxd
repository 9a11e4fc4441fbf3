cimport cython
from mf_observer_ros.compiled cimport cmath as math, sizes
from mf_observer_ros.compiled.plain cimport abs, max, min
from mf_observer_ros.estimation.sensor.spread cimport Spread

cdef int ACCEPT, HOLD, STEP, RESTART, NEWEST, BEFORE, OLDEST
cdef double FEW, SAME, _PROBATION, _SUDDEN

@cython.final
cdef class OutlierDetector:
    cdef readonly int held
    cdef int taken, dropped, _unconfirmed
    cdef readonly bint has_moved
    cdef bint _leapt, _is_stuck
    cdef Spread spread
    cdef double ages[3]
    cdef double values[3]
    cdef double innovations[3]
    cdef double _first[6]
    cdef double coarsest, offset, waited, _gate, _last, _stepped, _probation, _widest, _step_at
    @cython.locals(after_zeros=bint, is_blank=bint, lively=bint, stuck=bint, passes=bint)
    cdef int classify(self, double age, double value, double change, double travel, double limit) except -1
    cdef void learn(self, double gap, double value) except *
    cdef void restart(self, double value) except *
    @cython.locals(waits=bint)
    cdef bint is_sure(self) except -1
    cdef bint _may_be_counts(self) except -1
    @cython.locals(is_far=bint)
    cdef bint holds_fault(self) except -1
    cdef bint is_detour(self, double value) except -1
    @cython.locals(seen=int, usual=double, widest=double, x=int, is_wild=bint, is_failing=bint)
    cdef int _open(self, double age, double change) except -1
    @cython.locals(goes_on=bint, is_small=bint)
    cdef int _explain(self, double widened) except -1
    @cython.locals(is_alike=bint)
    cdef bint _is_count(self, double innovation) except -1
    cdef bint _returns(self, double offset) except -1
    cdef double _most(self, double gap) except -1
    @cython.locals(returns=bint, is_fault=bint, is_alike=bint, is_soon=bint, is_motion=bint)
    cdef int _step(self, double offset) except -1
    cdef int _motion(self, int taken) except -1
