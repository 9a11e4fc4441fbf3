"""For a log that can be read in several ways, a command that is known to read it."""

import io
import shlex
from argparse import Namespace
from collections.abc import Callable, Sequence
from contextlib import redirect_stderr

from mf_observer_ros.cli.loading import log_for, settings_for
from mf_observer_ros.errors import ObserverError, UnsureError
from mf_observer_ros.estimation.estimator import Estimator

# The positions, their order, the time's column and its unit may each be unclear.
_MOST_GUESSES = 4


def offered_command(
    arguments: Sequence[str], error: UnsureError, parse: Callable[[Sequence[str]], Namespace]
) -> str:
    """The user's command with each error's guess added in turn; empty if none reads the log."""
    for _ in range(_MOST_GUESSES):
        if not error.flags:
            break
        arguments = [*arguments, *error.flags]
        try:
            with redirect_stderr(io.StringIO()):
                options = parse(arguments)
                log_for(Estimator(settings_for(options)), options)
        except UnsureError as another:
            error = another
        except (ObserverError, SystemExit):
            break
        else:
            command = shlex.join(["mf-observer", *arguments])
            return command if command.isprintable() else ""
    return ""
