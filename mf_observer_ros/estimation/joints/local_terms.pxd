cimport cython
from mf_observer_ros.compiled cimport cmath as math, sizes
from mf_observer_ros.compiled.plain cimport max
from mf_observer_ros.estimation.joints.efforts cimport Efforts, pieces_in
from mf_observer_ros.estimation.joints.joint cimport Joint

cdef int CONSTANT, COSINE, EFFORT, SINE, SLIDING

@cython.final
cdef class LocalTerms:
    cdef Efforts _efforts
    cdef object _end
    cdef double _span
    cdef int _piece
    cdef double _terms[6]
    cdef double _widths[100]
    cdef void aim_at(self, end) except *
    @cython.locals(pieces=int, piece=int)
    cdef void integrate(self, Joint joint, int channel, double ahead, double span) except *
    cdef void _average(self, double span, int piece, int pieces) except *
