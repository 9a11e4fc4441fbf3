cimport cython
from mf_observer_ros.compiled cimport cmath as math, plain, sizes
from mf_observer_ros.compiled.plain cimport abs, max, min
from mf_observer_ros.estimation.joints.calibration cimport Calibration
from mf_observer_ros.estimation.joints.hindsight cimport Hindsight
from mf_observer_ros.estimation.joints.ladder cimport Ladder

cdef int HINDSIGHT, OWN, SIGNAL, SLOPE
cdef double _FIRST, _STEADY, _SUDDEN, _LASTING, _RECENT_MEMORY, _MOST, _KEPT, _PROVEN, _OUTLIER
cdef double _FAILURES, _FORGIVEN, _REACH, _LEAST_REACH, _RISING, _LEAST_VARIANCE, _TINY

@cython.final
cdef class SecondSignal:
    cdef readonly Calibration calibration
    cdef readonly double weight, added, followed
    cdef double _recent, _failures, _rung, _own, _corrected, _drift, _parted, _doubted
    cdef double _rows[16][4]
    cdef double _variances[16]
    cdef long long _unbroken, _seen
    @cython.locals(other=SecondSignal)
    cdef SecondSignal copy(self)
    cdef double weight_of(self, double x, double variance) except -1
    cdef void take(self, double value, double slope, double own, double variance) except *
    @cython.locals(is_next=bint, place=int, reach=int)
    cdef void learn(self, Hindsight hindsight, Ladder ladder, double value, double slope) except *
    @cython.locals(is_proven=bint)
    cdef void _judge(self, double *row, double variance, double gap) except *
    cdef void _hold_against_positions(self, Ladder ladder, double own, double corrected) except *

cpdef double remaining_deviation(double weight) except -1
