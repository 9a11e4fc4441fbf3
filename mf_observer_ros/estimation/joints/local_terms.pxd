cimport cython
from mf_observer_ros.compiled cimport cmath as math, sizes
from mf_observer_ros.compiled.plain cimport max
from mf_observer_ros.estimation.joints.efforts cimport Efforts, pieces_in
from mf_observer_ros.estimation.joints.joint cimport Joint
from mf_observer_ros.estimation.stream.track cimport Track
from mf_observer_ros.estimation.stream.tracks cimport Tracks

cdef int CONSTANT, COSINE, EFFORT, SINE, SLIDING

@cython.final
cdef class LocalTerms:
    cdef Efforts _efforts
    cdef Tracks _inputs
    cdef list _driven
    cdef bint _uses_efforts
    cdef object _end
    cdef double _span
    cdef int _piece
    cdef double _terms[6]
    cdef double _widths[100]
    @cython.locals(joint=Joint, track=Track, place=Py_ssize_t)
    cdef void note_efforts(self, list joints, stamp) except *
    @cython.locals(joint=Joint)
    cdef void aim_at(self, list joints, end) except *
    @cython.locals(pieces=int, piece=int)
    cdef void integrate(self, Joint joint, int channel, double ahead, double span) except *
    cdef void _average(self, double span, int piece, int pieces) except *
