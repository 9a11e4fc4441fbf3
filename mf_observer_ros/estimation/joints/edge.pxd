cimport cython
from mf_observer_ros.compiled.plain cimport abs, max, min

cdef double SAME, _COARSE, _LEAST_DWELL

@cython.final
cdef class Edge:
    cdef double _y, _change, _offset, _fading, _dwell
    @cython.locals(goes_back=bint, rocks=bint)
    cdef double position(self, double y, double count) except? -1
