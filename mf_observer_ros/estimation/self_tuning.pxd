from mf_observer_ros.estimation.stream.rewinding cimport Rewinder
from mf_observer_ros.estimation.stream.tracks cimport Tracks

cdef class SelfTuningFilter(Rewinder):
    cdef readonly list channels
    cdef readonly object first
    cdef readonly long long outliers
    cdef object _model, _timing, _gaps, _deltas
    cdef Tracks _outputs, _inputs
    cdef double _settling
    cdef double _settled(self, stamp) except? -1
