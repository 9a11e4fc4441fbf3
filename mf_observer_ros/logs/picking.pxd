cimport cython
from mf_observer_ros.compiled cimport cmath as math

@cython.locals(lost=int, slot=Py_ssize_t, index=Py_ssize_t, number=double)
cpdef int pick(array, list places, list values, double unreadable) except -1
