cimport cython
from mf_observer_ros.compiled cimport cmath as math, sizes
from mf_observer_ros.compiled.plain cimport abs, max, min
from mf_observer_ros.estimation.equations.matrix cimport Exponential
from mf_observer_ros.estimation.equations.predictor cimport Segment

cdef double _FINEST, _COARSEST, _MOST_STEPS, _CAUTION, _MOST_CHANGE, _LEAST_POWER, _ROUGH_STEPS, _UNDEFINED

@cython.final
cdef class Integrator:
    cdef object _formulas
    cdef Exponential _exponential
    cdef double _rates[16]
    cdef double _drifts[16]
    cdef double _slopes[8][16]
    cdef double _change[16]
    cdef double _missed[16]
    cdef double _allowed[8]
    @cython.locals(i=Py_ssize_t, is_smooth=bint, u=list, u_rates=list, left=double, step=double)
    cdef void advance(self, Segment segment, double time, double duration, list before, list after) except *
    @cython.locals(values=list, width=int, load=int)
    cdef void _expand(self, Segment segment, double time, double step, list u, list rates) except *
    @cython.locals(values=list, width=int, load=int, state=int, missed=double)
    cdef double _try(self, Segment segment, double time, double step, list u, list rates) except -1
    cdef void _commit(self, Segment segment, double step, double excess) except *

cdef double _factor(double excess) except -1
@cython.locals(i=Py_ssize_t)
cdef list _later(list u, list rates, double duration)
