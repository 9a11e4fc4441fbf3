cimport cython

@cython.final
cdef class Track:
    cdef readonly list signals, stamps, values, starts
    cdef readonly bint held
    cdef readonly object silences
    cdef object _timing, _timeout
    cpdef insert(self, stamp, list values)
    @cython.locals(low=Py_ssize_t, high=Py_ssize_t, reach=Py_ssize_t)
    cpdef Py_ssize_t count_until(self, stamp) except -1
    cpdef Py_ssize_t count_before(self, stamp) except -1
    cpdef bint is_repeat(self, Py_ssize_t index) except -1
    cpdef bint begins_run(self, Py_ssize_t index) except -1
    cpdef bint is_fresh(self, stamp) except -1
    @cython.locals(index=Py_ssize_t)
    cpdef fresh_since(self, stamp, Py_ssize_t count=*)
    @cython.locals(index=Py_ssize_t, gap=object, longest=object)
    cpdef longest_gap(self, since, until)
    @cython.locals(other=Track)
    cpdef Track part(self, list signals)
    cdef bint _is_stale(self, Py_ssize_t index, stamp) except -1
