cimport cython
from mf_observer_ros.compiled cimport sizes
from mf_observer_ros.estimation.joints.window cimport SampleWindow

cdef int _DEGREE

@cython.final
cdef class Hindsight:
    cdef double _times[33]
    cdef double _residuals[33]
    cdef double _last[33]
    cdef double _before[33]
    @cython.locals(count=int, newest=int, step=int, place=int, _=int)
    cpdef double velocity(self, SampleWindow window, int reach) except? -1
