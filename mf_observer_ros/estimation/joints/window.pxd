cimport cython
from mf_observer_ros.compiled cimport sizes
from mf_observer_ros.compiled.plain cimport max, min

cdef double _AT_ONCE

@cython.final
cdef class SampleWindow:
    cdef readonly long long seen
    cdef readonly double elapsed
    cdef double y[512]
    cdef double gaps[512]
    cdef double speeds[512]
    cdef double distances[512]
    cdef double impulses[512]
    cdef double moments[512]
    cpdef void add(self, double gap, double y) except *
    cpdef void add_integrals(self, double speed, double distance, double impulse, double moment) except *
    cdef int place(self, int back) except -1
    @cython.locals(at=double, back=int)
    cpdef list since(self, double time)
    cdef double duration(self, int samples) except? -1

@cython.locals(back=Py_ssize_t)
cdef void _insert(double *values, double newest) except *
