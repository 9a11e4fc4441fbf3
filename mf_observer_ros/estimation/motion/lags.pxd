cimport cython
from mf_observer_ros.compiled cimport plain, sizes

@cython.final
cdef class Lag:
    cdef long long steps
    cdef bint is_shared
    cdef double durations[48]
    cdef double changes[48]
    cdef double speeds[48]
    cdef double distances[48]
    cdef int place(self, int back) except -1

@cython.final
cdef class Lags:
    cdef list levels
    cdef readonly double count
    cdef double _jump
    @cython.locals(level=Lag, other=Lags)
    cdef Lags copy(self)
    @cython.locals(level=Lag, index=int)
    cdef void add(self, double gap, double change, double speed, double distance) except *
    cdef void add_jump(self, double size) except *
