cimport cython
from mf_observer_ros.compiled cimport cmath as math, sizes
from mf_observer_ros.compiled.plain cimport abs, max, min
from mf_observer_ros.estimation.motion.lags cimport Lag

cdef double DOUBLES, _SHORTEST, _OUTSTANDING, _HIGHEST_ORDER
cdef int _STEPS_AN_ORDER

@cython.final
cdef class Steps:
    cdef int length
    cdef double lag
    cdef double _durations[48]
    cdef double _slopes[48]
    cdef double _explained[48]
    cdef double _forward[48]
    cdef double _backward[48]
    @cython.locals(_=int, kept=int, place=int)
    cdef void read(self, Lag level) except *
    @cython.locals(back=int, length=int)
    cdef double slope_square(self, int newest) except? -1
    @cython.locals(back=int)
    cdef double change_square(self) except? -1
    @cython.locals(back=int, gained=double, later=double)
    cdef double bend_square(self, double trust) except? -1
    @cython.locals(back=int, length=int, orders=int, order=int)
    cdef double residual_variance(self) except? -1
    @cython.locals(back=int, flickers=bint, is_quantised=bint)
    cdef double count(self) except? -1
    @cython.locals(back=int)
    cdef double ranked_duration(self, int rank) except? -1
    @cython.locals(back=int)
    cdef double ranked_change(self, int rank) except? -1
    cdef void _append(self, double duration, double change, double speed, double distance) except *
    @cython.locals(back=int)
    cdef void _limit_slopes(self) except *
    cdef double _change(self, int back) except? -1
    cdef bint _undoes(self, int back) except -1
    @cython.locals(first=int, place=int)
    cdef double _ranked(self, int rank) except? -1
