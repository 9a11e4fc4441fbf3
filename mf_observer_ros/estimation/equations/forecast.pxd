cimport cython
from mf_observer_ros.compiled cimport sizes
from mf_observer_ros.estimation.equations.predictor cimport Segment

@cython.final
cdef class Forecast:
    cdef double _older[16]
    cdef double _newer[16]
    cdef double _output, _estimated, _slope, estimates
    cdef void predict(self, Segment segment) except *
    cdef double renew(self, Segment segment, int output, double *z, double gap) except? -1
