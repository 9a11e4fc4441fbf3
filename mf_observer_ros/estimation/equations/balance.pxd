cimport cython
from mf_observer_ros.compiled cimport cmath as math, sizes
from mf_observer_ros.compiled.plain cimport max, min
from mf_observer_ros.estimation.equations.member cimport Member

cdef double _FACTOR, _RISE_TIMES, _SHORTEST, _LONGEST, _DECISIVE, _ROUNDS, _LEAST_GAIN, _LEAST_SHARE, _NEED_MEMORY

@cython.final
cdef class LoadBalance:
    cdef int _loads
    cdef double _left, _rounds
    cdef readonly double _logarithms[4]
    cdef double _needs[4]
    cdef bint is_due(self) except -1
    @cython.locals(binding=int, less=Member, more=Member, member=Member)
    cdef void conclude(self, list trials, list members) except *
    @cython.locals(trial=Member, load=int)
    cdef list begin(self, Member best)
