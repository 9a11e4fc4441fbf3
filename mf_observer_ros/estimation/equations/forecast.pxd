cimport cython
from mf_observer_ros.compiled cimport sizes
from mf_observer_ros.estimation.equations.predictor cimport Segment

@cython.final
cdef class Forecast:
    cdef double _z[10]
    cdef double _newer[10]
    cdef double _output, _estimated, _slope, _estimates
    @cython.locals(segment=Segment, state=int)
    cdef double advance(self, list segments, double *z, double gap) except? -1
    cdef void settle(self, double output) except *
