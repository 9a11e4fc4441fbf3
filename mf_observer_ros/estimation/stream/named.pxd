cimport cython
from mf_observer_ros.compiled cimport cmath as math

@cython.locals(ordered=list, has_number=bint, is_number=bint)
cpdef list in_order(values, dict places, double unreadable, drops)
