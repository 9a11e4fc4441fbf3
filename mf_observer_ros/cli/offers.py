"""For a log that can be read in several ways, a command that is known to read it."""

import io
import shlex
from argparse import Namespace
from collections.abc import Callable, Sequence
from contextlib import redirect_stderr

from mf_observer_ros.cli.loading import log_for, settings_for
from mf_observer_ros.errors import ObserverError, UnsureError
from mf_observer_ros.estimation.estimator import Estimator

# The positions, their order, the time's column and its unit may each be in doubt.
_MOST_DOUBTS = 4


def offered_command(
    arguments: Sequence[str], doubt: UnsureError, parse: Callable[[Sequence[str]], Namespace]
) -> str:
    """The user's own, with the likeliest answer to each doubt in turn. Empty if none reads it."""
    for _ in range(_MOST_DOUBTS):
        if not doubt.flags:
            break
        arguments = [*arguments, *doubt.flags]
        try:
            with redirect_stderr(io.StringIO()):
                options = parse(arguments)
                log_for(Estimator(settings_for(options)), options)
        except UnsureError as another:
            doubt = another
        except (ObserverError, SystemExit):
            break
        else:
            command = shlex.join(["mf-observer", *arguments])
            return command if command.isprintable() else ""
    return ""
