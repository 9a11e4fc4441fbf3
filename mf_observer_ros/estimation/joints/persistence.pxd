cimport cython
from mf_observer_ros.compiled cimport sizes
from mf_observer_ros.compiled.plain cimport max, min

cdef double _MEMORY, _RECENT_MEMORY, _MOST, _RISING, _RISE_TIME, _TINY

@cython.final
cdef class Persistence:
    cdef readonly double share
    cdef double _missed, _whole, _product, _square, _recent
    cdef double _foretold[5]
    cdef double _changes[5]
    @cython.locals(explained=double, lasting=double, most=double)
    cdef void note(self, double change, double for_one, double for_several, double gap) except *
    @cython.locals(back=int, kept=double)
    cdef double _slope(self, double change, double foretold) except? -1
