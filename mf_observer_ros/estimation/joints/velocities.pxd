cimport cython
from mf_observer_ros.compiled cimport cmath as math, sizes
from mf_observer_ros.estimation.joints.joint cimport Joint
from mf_observer_ros.estimation.stream.track cimport Track
from mf_observer_ros.estimation.stream.tracks cimport Tracks

cdef double SECOND, _STOPPED
cdef int _SPAN

@cython.final
cdef class Velocities:
    cdef Tracks _tracks
    cdef list _joints
    cdef double values[100]
    cdef double slopes[100]
    cdef double ages[100]
    @cython.locals(track=Track, last=Py_ssize_t, signals=list, place=Py_ssize_t, index=int)
    @cython.locals(span=double, age=double, value=double, longer=double, first=Py_ssize_t, joint=Joint)
    cdef void read(self, list joints, stamp) except *
