cimport cython
from mf_observer_ros.compiled.plain cimport abs

@cython.final
cdef class GuaranteedFilter:
    cdef readonly list channels
    cdef object _bank, _paper, _bounds, _looked, _void_until
    cdef dict _events
    @cython.locals(values=list, distances=list, least=list)
    cpdef list states(self, stamp, wrapped)
    @cython.locals(others=list)
    cdef list _distances(self, list values, stamp)
