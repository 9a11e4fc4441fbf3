cimport cython
from mf_observer_ros.estimation.stream.track cimport Track
from mf_observer_ros.estimation.stream.tracks cimport Tracks

@cython.locals(track=Track)
cpdef list values_at(Tracks inputs, stamp, step, known_until)
@cython.locals(after=Py_ssize_t, old=list, new=list, share=double, left=double, right=double, width=double)
@cython.locals(start=double, end=double)
cdef list _value_at(Track track, stamp, step, known_until)
@cython.locals(first=Py_ssize_t, end=Py_ssize_t)
cdef list _held_mean(Track track, stamp, step, known_until)
