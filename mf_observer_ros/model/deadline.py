"""A limit on the time that symbolic algebra may take.

The limits on a formula's size rule out the stalls that are known. But SymPy's cost cannot be told
from the size of its input, and it has no limit of its own.
"""

import ctypes
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from mf_observer_ros.errors import ModelError

_POLL = 0.2


class _Expired(BaseException):
    """No Exception, which SymPy would catch."""


@contextmanager
def algebra_deadline(seconds: float) -> Iterator[None]:
    """Raise a ModelError in this thread once the process has computed for so long.

    A signal would reach only the main thread, and the library may be used from any.
    """
    thread, done, lock = ctypes.c_ulong(threading.get_ident()), threading.Event(), threading.Lock()
    end = time.process_time() + seconds

    def watch() -> None:
        while not done.wait(_POLL):
            with lock:
                if time.process_time() > end and not done.is_set():
                    ctypes.pythonapi.PyThreadState_SetAsyncExc(thread, ctypes.py_object(_Expired))
                    return

    threading.Thread(target=watch, daemon=True).start()
    try:
        try:
            yield
        finally:
            with lock:
                done.set()
    except _Expired:
        raise ModelError(
            f"the equations' algebra is over the limit of {seconds:g} s; simplify the formulas, "
            "above all how the states' factors depend on t"
        ) from None
