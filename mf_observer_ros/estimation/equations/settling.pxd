cimport cython
from mf_observer_ros.compiled cimport cmath as math, sizes
from mf_observer_ros.compiled.plain cimport max, min
from mf_observer_ros.estimation.equations.window cimport GrowingWindow

cdef double SIGNIFICANT, _CLEAR, _GROWTH, _POWER, _UNREVEALED, _BEARABLE, _STILL, TINY

@cython.final
cdef class Settling:
    cdef int _order
    cdef bint has_settled
    cdef double _next_look
    cdef double beliefs[16]
    cdef double _variances[16]
    cdef double _lows[16]
    cdef double _highs[16]
    cdef double _earlier[8]
    cdef double _usual[8]
    cdef double _clear[16]
    @cython.locals(is_clear=bint)
    cdef void note(self, int entry, double value, double read_out, double variance) except *
    cdef void note_all_heard(self) except *
    @cython.locals(is_due=bint, has_settled=bint, is_clear=bint, is_down=bint)
    cdef void look(self, GrowingWindow window, bint is_still) except *
    cdef double extent(self, int entry) except -1
    cdef bint is_unrevealed(self, GrowingWindow window, int state) except -1
    @cython.locals(is_large=bint)
    cdef bint is_lost(self, int state) except -1
