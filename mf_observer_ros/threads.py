"""Keeping BLAS to one thread."""

import os


def limit_blas_threads() -> None:
    """Call before NumPy loads. Our products are small, and idle BLAS threads spin on a core."""
    for name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(name, "1")
