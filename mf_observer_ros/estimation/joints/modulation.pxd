cimport cython
from mf_observer_ros.compiled cimport cmath as math, plain, sizes
from mf_observer_ros.estimation.joints.window cimport SampleWindow

cdef int FREE, MODELLED, POSITION
cdef int SPANS[8][3]
cdef int STATE_COUNTS[3]

@cython.final
cdef class Modulator:
    cdef readonly double z[2][8][3][4]
    cdef double durations[8][3]
    cdef double _gaps[512]
    cdef double _times[512]
    cdef double _signal[512]
    cdef double _divided[17]
    cdef double _modulated[8][3][4]
    cdef double _inverse[8][3][4][4]
    cpdef void read(self, SampleWindow window, int families) except *
    cdef void _read_family(self, int family, double now) except *
    @cython.locals(back=Py_ssize_t, start=Py_ssize_t)
    cdef void _modulate(self) except *
    cdef void _place(self, SampleWindow window) except *
    @cython.locals(used=bint)
    cdef void _make_unitary(self) except *
    cdef void _eliminate(self, int rung, int order, int pivot) except *
    cdef double difference(self, SampleWindow window) except? -1
    cdef void _divide(self) except *
