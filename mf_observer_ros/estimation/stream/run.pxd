cimport cython
from mf_observer_ros.estimation.stream.tracks cimport Tracks

@cython.final
cdef class Run:
    cdef readonly Tracks outputs, inputs, velocities
    cdef readonly object first, newest, origin
    cdef object _filters, _timing, _anchor, _tidied
    cpdef predictable_until(self, stamp)
    cpdef bint is_in_reach(self, stamp) except -1
    cpdef bint add_outputs(self, stamp, list values) except -1
    cpdef add_inputs(self, stamp, list values)
    cpdef add_velocities(self, stamp, list values)
    cdef _note(self, list tracks, stamp)
