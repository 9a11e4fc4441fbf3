cimport cython
from mf_observer_ros.compiled.plain cimport abs
from mf_observer_ros.estimation.fixed.window cimport SlidingWindow

cdef double OVERFLOW

@cython.final
cdef class ChannelRow:
    cdef readonly SlidingWindow window
    cdef readonly double y, rate, curvature
    cdef readonly list psi, z

@cython.final
cdef class GridRow:
    cdef readonly long long number
    cdef readonly list u, channels
    @cython.locals(channel=ChannelRow)
    cdef bint has_overflowed(self) except -1

@cython.final
cdef class SampledDataObserver:
    cdef list _taps, _powers
    cdef object _dynamics
    cdef double _step
    cdef int _width, _length
    @cython.locals(now=ChannelRow)
    cpdef list predict(self, GridRow row, double ahead)
    @cython.locals(points=list, point=list, psi=list, last=ChannelRow, a=double, output=double)
    @cython.locals(z1=double, z2=double, z3=double, psi1=double, psi2=double, psi1_before=double)
    cdef GridRow step(self, GridRow before, list y, list u)
    @cython.locals(old=ChannelRow)
    cdef GridRow corrected(self, GridRow row, dict innovations, int gap)
