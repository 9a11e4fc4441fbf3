"""What every kind of log looks like to its reader."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from mf_observer_ros.samples import Sample

Warn = Callable[[str], None]


@dataclass(frozen=True)
class Log:
    """An opened recording. Iterating gives its samples.

    Attributes:
        samples: Starts a pass over the samples. Each pass over a bag counts its drops again.
        total: The number of samples of a CSV, or of messages on a bag's wanted topics, if known.
        is_bag: A bag gives samples in recorded order, and a CSV each of its runs sorted by stamp.
        absent: The optional signals that the log lacks. They stay NaN.
        taken: For a table, which columns and which unit of time were taken, in one line.
        is_interpreted: Whether a header is not its signal's name, or the time is not in seconds.
    """

    samples: Callable[[], Iterator[Sample]]
    total: int | None
    is_bag: bool
    absent: set[str]
    taken: str = ""
    is_interpreted: bool = False

    def __iter__(self) -> Iterator[Sample]:
        return self.samples()
