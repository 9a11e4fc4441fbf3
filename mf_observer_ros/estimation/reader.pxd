cimport cython
from mf_observer_ros.estimation.stream.run cimport Run
from mf_observer_ros.estimation.stream.timeline cimport Timeline

cdef class EstimateReader:
    cdef public Timeline timeline
    cdef public object filters, transit
    cdef readonly object model, deltas, moved
    cdef readonly bint is_on_delta
    cdef bint _has_joints
    cdef list _periods
    @cython.locals(run=Run, values=list, is_in_parts=bint)
    cpdef estimate(self, stamp, delay=*)
