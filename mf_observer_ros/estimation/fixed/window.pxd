cimport cython
from mf_observer_ros.compiled cimport cmath as math, plain, sizes

cdef int _OUTPUT

@cython.final
cdef class RecursiveTaps:
    cdef readonly int states, signals, terms, points, width, kept, lasting
    cdef object basis
    cdef double first[48]
    cdef double last[48]
    cdef double shift[48][48]
    cdef double weights[9][10][48]
    cdef double oldest[9][10]
    cdef double newest[9][10]
    cdef double totals[9][10]

@cython.final
cdef class SlidingWindow:
    cdef RecursiveTaps _taps
    cdef object _history
    cdef Py_ssize_t _end, _age
    cdef double _moments[10][48]
    cdef double _offsets[10]
    cdef double _oldest[10]
    cdef double _newest[10]
    @cython.locals(other=SlidingWindow)
    cdef SlidingWindow advanced(self, list point)
    @cython.locals(other=SlidingWindow, back=int, term=int, basis=list, change=double)
    cdef SlidingWindow corrected(self, double innovation, int gap, double power)
    @cython.locals(total=double, part=double)
    cdef list read(self, int length)
    cpdef double output(self, int age) except? -1
    @cython.locals(value=double)
    cdef double _stored(self, int age, int signal) except? -1
    @cython.locals(moments=cython.p_double, term=int, lower=int, change=double, newest=double)
    cdef void _slide(self, list point) except *
    @cython.locals(sums=list)
    cdef void _sum_afresh(self) except *
