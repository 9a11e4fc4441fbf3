cimport cython
from mf_observer_ros.estimation.fixed.divergence cimport DivergenceCheck
from mf_observer_ros.estimation.fixed.sampled_data cimport GridRow, SampledDataObserver
from mf_observer_ros.estimation.stream.inputs cimport values_at
from mf_observer_ros.estimation.stream.rewinding cimport Rewinder
from mf_observer_ros.estimation.stream.track cimport Track
from mf_observer_ros.estimation.stream.tracks cimport Tracks

@cython.final
cdef class GridState:
    cdef readonly GridRow row
    cdef readonly object stamp, memory, records

cdef class Grid(Rewinder):
    cdef readonly GridState state
    cdef readonly Tracks _outputs, _inputs
    cdef readonly object arrivals, timing, model, memory, origin, least_samples
    cdef object _step, _design, _grid, _dynamics, _gate, _roughness, _unsent
    cdef SampledDataObserver _core
    cdef DivergenceCheck _check
    cdef double _seconds
    cdef bint _corrects
    cdef long long _states, _noted_every, _first_row
    @cython.locals(state=GridState, before=GridRow, row=GridRow, track=Track, y=list)
    @cython.locals(arrivals=list, restarts=dict)
    cpdef bint advance(self, until) except -1
    @cython.locals(track=Track, is_short=bint)
    cpdef bint has_settled(self, stamp) except -1
    @cython.locals(row=GridRow)
    cpdef list states(self, stamp, bint wrapped)
    @cython.locals(track=Track, first=Py_ssize_t, end=Py_ssize_t, arrivals=list)
    cdef tuple _gated(self, GridState state, stamp, until)
    cdef tuple _reset(self, GridRow before, list y, arrival)
