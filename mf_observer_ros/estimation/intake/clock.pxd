cimport cython
from mf_observer_ros.compiled cimport cmath as math, sizes
from mf_observer_ros.compiled.plain cimport abs, max, min

cdef double _MEMORY, _LINE_MEMORY, _RATE_MEMORY, _ADOPTED, _GIVEN_UP, _LEAST_POINTS, _OUT_OF_LINE
cdef double _STRAYED, _RARE, _DRIFT, _OFF_COUNT, _LEAST_SHARE, _WANDER
cdef int _REPEAT, _NEXT, _MANY

@cython.final
cdef class Clock:
    cdef readonly double time, late, step, jitter
    cdef double _stepped, _owed, _usual_gap, _gap, _gaps, _repeats
    cdef readonly bint on_ticks, is_revised
    cdef bint _is_smoother
    cdef double _stamp, _waited, _last_wait, _last_ticks, _readings, _distrust
    cdef readonly double _points, _period, _residual, _earliest, _scatter, _steps, _usual
    cdef double _shares[4]
    cdef double _values[100]
    cdef double _changes[100]
    cdef double _least[100]
    cdef double _rates[100]
    cdef double _travels[100]
    cdef double _misses[100]
    cdef double _on_stamps[100]
    cdef double _on_ticks[100]
    @cython.locals(is_repeat=bint, is_linked=bint, is_uneven=bint, was_on_ticks=bint)
    cdef void take(self, double stamp, double *values, int joints) except *
    cdef void forget_ticks(self) except *
    cdef void take_out_step(self) except *
    cdef void _note_gap(self, double gap) except *
    cdef double _ticks(self, double *values, int joints, bint is_repeat) except -1
    cdef void _compare(self, double *values, int joints, double ticks, bint uneven) except *
    cdef void _fit(self, double ticks, bint is_uneven) except *

cdef double _common_count(double count, double size) except -1
cdef double _capped(double square, double mean) except -1
cdef double _roughness(double change, double gap, double last_change, double last_gap) except -1
