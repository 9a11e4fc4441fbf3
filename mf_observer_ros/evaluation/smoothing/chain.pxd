cimport cython
from mf_observer_ros.compiled cimport cmath as math, sizes
from mf_observer_ros.compiled.plain cimport max

cdef double _PRIOR, _TINY

@cython.final
cdef class Chain:
    cdef readonly Py_ssize_t order
    cdef Py_ssize_t _side, _jump, _precision
    cdef double _knot
    cdef object _times, _positions, _left
    cdef double _rows[9][11]
    cdef double _powers[8]
    cdef double _state[8]
    cdef double _weights[8]
    cdef double _solved[8]
    @cython.locals(times="double[::1]", y="double[::1]", left="double[:, ::1]", extra=cython.p_double)
    @cython.locals(gap=double)
    cpdef void forward(self, double[::1] r, double[::1] q) except *
    @cython.locals(times="double[::1]", left="double[:, ::1]", extra=cython.p_double)
    @cython.locals(means="double[:, ::1]", variances="double[:, ::1]", used="double[::1]", seen="double[::1]")
    @cython.locals(place=Py_ssize_t, index=Py_ssize_t, above=Py_ssize_t, gap=double, last_knot=double, jump=double, variance=double)
    cpdef tuple backward(self, double[::1] q, double[::1] asked, Py_ssize_t derivatives, Py_ssize_t uncertain)
    # An int that flags an error is far quicker to check than a void.
    cdef int _clear(self, Py_ssize_t row) except -1
    @cython.locals(power=Py_ssize_t)
    cdef int _taylor(self, double time) except -1
    @cython.locals(order=Py_ssize_t, row=Py_ssize_t, first=Py_ssize_t, column=Py_ssize_t, lower=Py_ssize_t)
    @cython.locals(powers=cython.p_double, equation=cython.p_double, total=double)
    cdef int _substitute(self, Py_ssize_t count, double gap, double lead, double sign) except -1
    cdef int _absorb_extra(self) except -1
    @cython.locals(extra=cython.p_double)
    cdef int _solve_extra(self) except -1
    @cython.locals(row=Py_ssize_t)
    cdef int _eliminate_jump(self) except -1
    @cython.locals(column=Py_ssize_t)
    cdef int _rotate(self, double *kept, double *cleared, Py_ssize_t pivot, Py_ssize_t first) except -1
    @cython.locals(row=Py_ssize_t, column=Py_ssize_t, equation=cython.p_double, rest=double)
    cdef int _solve_state(self) except -1
    cdef double _mean(self, double *weights) except? -1
    @cython.locals(rest=double)
    cdef double _variance(self, double *weights) except? -1

@cython.locals(sums="double[::1]", carried=double, index=Py_ssize_t)
cpdef nearby_sums(double[::1] values, double[::1] decays)
