cimport cython
from mf_observer_ros.compiled cimport cmath as math, sizes
from mf_observer_ros.compiled.plain cimport abs, max, min
from mf_observer_ros.estimation.stream.line cimport Line

cdef double FEW, MEMORY, OUTLYING, SAME_COUNT, _RATE_MEMORY, _RARE, _LONGEST_STALL
cdef int _MANY

@cython.final
cdef class Ticks:
    cdef double values[100]
    cdef double readings, evidence, voters, _elapsed, _ticks
    cdef double _shares[4]
    cdef double _changes[100]
    cdef double _rates[100]
    cdef double _trends[100]
    cdef double _counts[100]
    cdef double _travels[100]
    cdef double _misses[100]
    cdef double _on_stamps[100]
    cdef double _on_ticks[100]
    cdef double count(self, double *values, int width, Line line, double elapsed, int least) except -1
    cdef void add(self, double *values, int width, double elapsed, double ticks, bint uneven) except *
    cdef void _follow_rate(self, int signal, double change, double ticks) except *

cdef double _common_count(double count, double size) except -1
cdef double _capped(double square, double mean) except -1
cdef double _roughness(double change, double gap, double last_change, double last_gap) except -1
