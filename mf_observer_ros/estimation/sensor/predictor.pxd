cdef class Predictor:
    cdef void open(self, double value) except *
    cdef double absorb(self, double gap, double y, double count) except? -1
    cdef void rezero(self, double shift) except *
    cdef double usual_gap(self) except? -1
    cdef double newest(self) except? -1
    cdef double travel(self, double age) except? -1
    cdef double growth(self, double age) except? -1
    cdef double limit(self, double jitter) except? -1
    cdef bint is_lost(self) except -1
    cdef bint is_burst(self, double gap, double value) except -1
    cdef void adopt_repeats(self) except *
