cimport cython
from mf_observer_ros.compiled cimport cmath as math
from mf_observer_ros.compiled.plain cimport abs

cdef int _DIGITS, _LEAST_PLAIN, _LEAST, _MOST, _ZERO, _COMMA, _POINT, _MINUS, _PLUS, _E
cdef unsigned long long _TOO_MANY
cdef double _SPLITTER
cdef double _SCALES[633][3]
cdef int _HIGH, _LOW, _SHIFT

@cython.final
cdef class Cells:
    cdef bytearray _text
    cdef Py_ssize_t _end
    cdef int _digits[17]
    @cython.locals(value=double)
    cpdef str spell(self, values)
    cdef void _put_signed(self, double value) except *
    @cython.locals(exponent=int, whole=cython.ulonglong, count=int, place=int, units=int, is_plain=bint)
    cdef void _put_number(self, double size) except *
    cdef int _put(self, unsigned char letter) except -1

@cython.locals(whole=cython.longlong, rest=cython.longlong)
cdef long long _scaled(double size, int exponent) except -1
cdef double _upper_half(double value) except? -1
