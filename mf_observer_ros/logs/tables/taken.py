"""Which columns a table was read by, in words."""

from collections.abc import Sequence

from mf_observer_ros.logs.tables.columns import Layout
from mf_observer_ros.logs.tables.headers import is_command
from mf_observer_ros.logs.tables.table import Table, shown
from mf_observer_ros.samples import Signal

_LONGEST_LIST = 50


def columns_taken(
    table: Table,
    layout: Layout,
    signals: Sequence[Signal],
    unit: str,
    sources: set[tuple[int, ...]],
) -> str:
    """One line that names the columns of the time and of each signal.

    Args:
        unit: The unit of the table's time, or what that time comes from if no column has it.
        sources: The columns of each header stamp in use. An empty tuple is the table's time.
    """
    groups: dict[str, list[int]] = {}
    for signal, index in zip(signals, layout.signals):
        if index is not None:
            groups.setdefault(signal.name.rpartition("/")[2].replace("_", " "), []).append(index)

    def listed(indices: list[int]) -> str:
        headers = [table.headers[index] for index in indices]
        names = shown(headers, 2 if len("".join(headers)) > _LONGEST_LIST else len(headers))
        return names if table.is_headed else f"column {names}"

    times = [listed(sorted(source)) for source in sorted(sources) if source]
    if () in sources:
        times.append(unit if layout.time is None else f"{listed([layout.time])} in {unit}")
    parts = [f"time from {' and '.join(times)}"]
    parts += [f"{name} from {listed(indices)}" for name, indices in groups.items()]
    commands = [i for i, x in enumerate(table.headers) if is_command(x) and i not in layout.signals]
    return "; ".join([*parts, *([f"not {listed(commands)}"] if commands else [])])


def is_as_documented(table: Table, layout: Layout, signals: Sequence[Signal]) -> bool:
    """Whether each column that was taken has the very name of its signal."""
    wanted = zip(("time", *(signal.name for signal in signals)), (layout.time, *layout.signals))
    return all(index is None or table.headers[index] == name for name, index in wanted)
