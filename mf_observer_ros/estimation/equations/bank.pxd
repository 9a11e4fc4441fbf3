cimport cython
from mf_observer_ros.compiled cimport cmath as math, plain, sizes
from mf_observer_ros.compiled.plain cimport max, min
from mf_observer_ros.estimation.equations.balance cimport LoadBalance
from mf_observer_ros.estimation.equations.matrix cimport Matrix
from mf_observer_ros.estimation.equations.member cimport Member
from mf_observer_ros.estimation.equations.predictor cimport Segment

cdef double _HORIZON, _TELLING, _REGRET, _EXPECTED, _SUDDEN_SHARE, TINY, _NEGLIGIBLE

@cython.final
cdef class Bank:
    cdef readonly list members, chosen
    cdef Member best, reference
    cdef readonly LoadBalance _balance
    cdef int size, _lasting
    cdef double scored
    cdef double z[16]
    cdef Matrix _scratch
    @cython.locals(other=Bank, member=Member, copy=Member)
    cdef Bank copy(self)
    @cython.locals(member=Member)
    cdef void open(self, Segment segment) except *
    @cython.locals(member=Member)
    cdef void predict(self, Segment segment) except *
    @cython.locals(member=Member)
    cdef double take(self, Segment segment, int output, double y, double noise, double rounding) except? -1
    @cython.locals(member=Member)
    cdef void move(self, int state, double change) except *
    @cython.locals(member=Member)
    cdef double variance(self, int state) except? -1
    @cython.locals(member=Member, share=double)
    cdef double sudden_variance(self, int state) except? -1
    @cython.locals(other=Bank, member=Member, segment=Segment)
    cdef Bank foreseen(self, list segments)
    @cython.locals(member=Member)
    cdef double spread(self, Segment segment, int output) except? -1
    @cython.locals(member=Member, found=Member, is_quick_enough=bint)
    cdef Member rising_within(self, double messages)
    cdef void _renew_trials(self) except *
    @cython.locals(member=Member)
    cdef void _weigh(self) except *
