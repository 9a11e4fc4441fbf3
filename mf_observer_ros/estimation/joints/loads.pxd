cimport cython
from mf_observer_ros.compiled cimport sizes
from mf_observer_ros.compiled.plain cimport min
from mf_observer_ros.estimation.joints.window cimport SampleWindow

cdef int _LEAST_GAPS

@cython.final
cdef class Balance:
    cdef bint is_known
    cdef double acceleration, torque, position
    cdef void integrate(self, SampleWindow window, double horizon) except *
