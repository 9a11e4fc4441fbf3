cimport cython
from mf_observer_ros.estimation.stream.run cimport Run

@cython.final
cdef class Timeline:
    cdef readonly Run run
    cdef readonly object jumps
    cdef object _timing, _drops, _start, _fixed_origin, _held, _waiting, _first_input, _before_reset
    cdef object _early
    cdef list _suspects
