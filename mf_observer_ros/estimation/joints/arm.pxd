cimport cython
from mf_observer_ros.compiled cimport cmath as math, sizes
from mf_observer_ros.compiled.plain cimport max, min
from mf_observer_ros.estimation.joints.efforts cimport Efforts, is_long, pieces_in
from mf_observer_ros.estimation.joints.joint cimport Joint
from mf_observer_ros.estimation.joints.loads cimport Balance

cdef int URDF, GRAVITY, CORIOLIS, EFFORT, TORQUE
cdef double SECOND

@cython.final
cdef class Arm:
    cdef object _model, _mechanism
    cdef Efforts _efforts
    cdef int _count
    cdef double _is_modelled[100]
    cdef double _offsets[100]
    cdef double _limits[100]
    cdef double _widths[100]
    cdef double _damping[100]
    cdef double _friction[100]
    cdef double _torques[100][6]
    cdef double _integrands[100][6]
    @cython.locals(joint=Joint)
    cdef bint is_worth_asking(self, list joints, double ahead) except -1
    @cython.locals(joint=Joint, pieces=int, piece=int)
    cdef void integrate(self, list joints, double *aheads, start, end) except *
    @cython.locals(joint=Joint, balance=Balance)
    cdef list external_torques(self, list joints, double horizon, list silent)
    @cython.locals(gravities=list, biases=list, mobility=list, row=list)
    cdef void _evaluate(self, list q, list v, list locked) except *
