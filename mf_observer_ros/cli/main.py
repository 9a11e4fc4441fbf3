"""The arguments of `mf-observer`, and its one-line errors."""

import argparse
import importlib
import os
import signal
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NoReturn

from mf_observer_ros.errors import ModelError, ObserverError, SettingsError, UnsureError
from mf_observer_ros.files import decode_text
from mf_observer_ros.threads import limit_blas_threads

_LOG_OUT = ".csv, .mcap or .db3, or no suffix for a rosbag2 folder"


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: {message}; see {self.prog} --help\n")


def build_parser() -> argparse.ArgumentParser:
    """The parser of all commands and their options."""
    parser = _Parser(prog="mf-observer", description="Run, score and tune the observer on logs.")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, summary: str, reads_log: bool) -> argparse.ArgumentParser:
        added = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        if reads_log:
            _add_log_arguments(added)
        else:
            added.add_argument("config", type=Path, help="the settings file")
        return added

    design = command("design", "print the longest gap, the settling time and the noise", False)
    design.add_argument("--json", action="store_true", help="print JSON")
    design.add_argument("--verbose", action="store_true", help="add the theory's constants")
    design.add_argument("--plot", type=Path, metavar="FILE", help="draw the kernel and its gains")
    simulate = command(
        "simulate", "write a log of the simulated plant, with its true states", False
    )
    simulate.add_argument("--out", type=Path, required=True, help=_LOG_OUT)
    replay = command("replay", "write the causal estimates for a log", True)
    replay.add_argument("--out", type=Path, required=True, help=_LOG_OUT)
    smooth = command("smooth", "write each joint's motion in hindsight, with no lag", True)
    smooth.add_argument("--out", type=Path, required=True, help=_LOG_OUT)
    evaluate = command("evaluate", "score the observer beside tuned baselines", True)
    evaluate.add_argument(
        "--report", type=Path, metavar="FILE.html", help="write a report with plots"
    )
    tune = command("tune", "fit the drives and the filter to a log", True)
    tune.add_argument("--out", type=Path, required=True, help="the settings file to write")
    tune.add_argument("--certified", action="store_true", help="keep the log's gaps certified")
    _add_scoring_options(evaluate)
    _add_scoring_options(tune)
    return parser


def _add_log_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "files", type=Path, nargs="+", metavar="[CONFIG] LOG",
        help="a settings file if you have one, and a table, an echoed topic, a bag or a data set",
    )  # fmt: skip
    add("--urdf", default="", metavar="FILE", help="the robot's URDF, if the log has none")
    add(
        "--column", action="append", default=[], type=_pair, metavar="NAME=HEADER",
        help="read NAME, or time, from this header or number; 'position=*_pos' does all joints",
    )  # fmt: skip
    add(
        "--rate", type=_number(1e-3, 1e7), default=0.0, metavar="HZ",
        help="the rows a second of a table that has no time",
    )  # fmt: skip
    add("--time-unit", choices=("s", "ms", "us", "ns"), default="", help="that of a table's time")


def parse(arguments: Sequence[str] | None) -> argparse.Namespace:
    """The options, with `config` None if there is only a log. Flags may stand between the two."""
    parser = build_parser()
    options, more = parser.parse_known_args(arguments)
    files = [*vars(options).get("files", ()), *map(Path, more)]
    if any(word.startswith("-") for word in more) or len(files) > 2 * ("files" in options):
        parser.error(f"unrecognized arguments: {' '.join(more or map(str, files[2:]))}")
    if len(files) == 1 and _is_settings(files[0]):
        parser.error(f"give the log after the settings file {files[0]}")
    if files:
        options.config, options.log = [None, *files][-2:]
    return options


def _is_settings(path: Path) -> bool:
    """Whether a file is YAML, but neither a bag's metadata nor an echoed topic."""
    if path.suffix not in (".yaml", ".yml") or path.stem == "metadata":
        return False
    from mf_observer_ros.logs.tables.echo import is_echoed_yaml

    with suppress(OSError), path.open("rb") as file:
        return not is_echoed_yaml(decode_text(file.read(2**16)))
    return True


def _add_scoring_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument

    def number(flag: str, span: tuple[float, float], default: float, unit: str, text: str) -> None:
        add(flag, type=_number(*span), default=default, metavar=unit, help=text)

    add("--json", action="store_true", help="print JSON")
    reference = "a JointState topic of true velocities or states"
    add("--reference", metavar="TOPIC", default="", help=reference)
    number(
        "--smooth", (1e-4, 100), 0.08, "S", "without a reference, the derivative's window (0.08)"
    )
    number("--start", (0, 1e9), 0.0, "S", "skip this much of the log")
    number("--duration", (0, 1e9), 1e9, "S", "use only this much of it")
    number("--thin", (0, 1e9), 0.0, "S", "keep one measurement about this often")
    number("--jitter", (0, 1), 0.0, "SHARE", "vary --thin by up to this share")
    number("--drop", (0, 0.99), 0.0, "SHARE", "lose this share of the measurements")
    add("--seed", type=int, default=0, help="for --jitter and --drop (0)")


def _number(low: float, high: float) -> Callable[[str], float]:
    def number(text: str) -> float:
        value = float(text)
        if not low <= value <= high:
            raise argparse.ArgumentTypeError(f"{text} must lie between {low:g} and {high:g}")
        return value

    return number


def _pair(text: str) -> tuple[str, str]:
    name, equals, header = text.partition("=")
    if not (name and equals and header):
        raise argparse.ArgumentTypeError(f"'{text}' is not NAME=HEADER")
    return name, header


def _offer(arguments: Sequence[str], error: UnsureError) -> str:
    from mf_observer_ros.cli.offers import offered_command

    command = offered_command(arguments, error, parse)
    return f". If this guess is right, run: {command}" if command else ""


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command, and return its exit status."""
    limit_blas_threads()
    options = parse(arguments)
    # Unwind on SIGTERM too, so that no partial output stays behind.
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        importlib.import_module(f"mf_observer_ros.cli.{options.command}").run(options)
        sys.stdout.flush()
    except ObserverError as error:
        text = str(error)
        source = options.config or options.urdf or options.log
        if isinstance(error, (SettingsError, ModelError)) and str(source) not in text:
            text = f"{source}: {text}"
        if isinstance(error, UnsureError):
            text += _offer(sys.argv[1:] if arguments is None else arguments, error)
        print(f"mf-observer: {text}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("mf-observer: interrupted", file=sys.stderr)
        return 130
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    finally:
        signal.signal(signal.SIGTERM, previous)
    return 0
