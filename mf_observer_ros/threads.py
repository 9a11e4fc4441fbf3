"""Keeping BLAS to one thread."""

import os


def limit_blas_threads() -> None:
    """Keep BLAS to one thread, since idle ones spin on a core. Call it before NumPy loads."""
    for name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(name, "1")
