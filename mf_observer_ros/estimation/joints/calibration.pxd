cimport cython
from mf_observer_ros.compiled cimport cmath as math, sizes
from mf_observer_ros.compiled.plain cimport max, min

cdef int HINDSIGHT, OWN, SIGNAL, SLOPE
cdef double _MEMORY, _UNRELATED, _RELATED, _PULL, _DOUBT, _SHARED, _OF_ANY, _TINY

@cython.final
cdef class Calibration:
    cdef readonly double samples, scale, offset, lead, relation, proven, ours, theirs, variance
    cdef readonly double means[4]
    cdef readonly double covariances[4][4]
    cdef double _departures[4]
    cdef double corrected(self, double value, double slope) except? -1
    cdef void add(self, double *row, double variance, double gap) except *
    cdef double _error(self) except? -1
    cdef void _fit(self, double gap) except *
    cdef double _with_corrected(self, int other) except? -1
    cdef void _apportion(self) except *
