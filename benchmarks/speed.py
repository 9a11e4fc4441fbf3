"""`make bench`: each ratio is measured side by side in one run. Name parts to run only those."""

import importlib
import sys
import tempfile
from pathlib import Path

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        for part in sys.argv[1:] or ("steps", "replays", "hindsight", "node"):
            importlib.import_module(f"benchmarks.{part}").measure(Path(folder))
