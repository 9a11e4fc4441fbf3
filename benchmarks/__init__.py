"""Measurements behind the figures in the docs. Run them through the Makefile."""

from mf_observer_ros.threads import limit_blas_threads

limit_blas_threads()
