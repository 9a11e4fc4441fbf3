cimport cython
from mf_observer_ros.compiled cimport cmath as math
from mf_observer_ros.compiled.plain cimport abs, max, min
from mf_observer_ros.estimation.fixed.evidence cimport Evidence
from mf_observer_ros.estimation.fixed.sampled_data cimport GridRow, SampledDataObserver

cdef double _TIMES_EXTENT, _ROUNDING

@cython.final
cdef class Record:
    cdef readonly Evidence evidence
    cdef double low, high, drive, size
    cdef bint explains(self, double miss) except -1

@cython.final
cdef class DivergenceCheck:
    cdef SampledDataObserver _core
    cdef object _dynamics, _unsent, _horizon
    cdef double _longest
    @cython.locals(old=Record, record=Record, y=double, miss=double, found=list, samples=list)
    cdef tuple updated(self, list records, GridRow row, double ahead, starts, arrival, list u)
