"""`mf-observer smooth` against real time and `replay`, and reading a bag with pictures."""

import random
import statistics
import time
from collections.abc import Callable
from pathlib import Path

from rosbags.rosbag2 import CompressionFormat, CompressionMode, Reader, StoragePlugin, Writer
from rosbags.typesys import Stores, get_typestore

from benchmarks.replays import peak_memory, run
from benchmarks.seven_joints import write_settings
from mf_observer_ros.logs.bags.bag import Bag

SHORT, LONG = 200, 800


def smoothing(folder: Path) -> None:
    out, bags = folder / "out.csv", {length: folder / f"{length}.mcap" for length in (SHORT, LONG)}
    for length, bag in bags.items():
        run("simulate", config := write_settings(folder, length, 0.01), "--out", bag)
    run("simulate", write_settings(folder, SHORT, 0.01), "--out", log := folder / "log.csv")
    jobs = ("replay", log), ("smooth", log), ("smooth", bags[SHORT])
    rounds = [[run(name, config, source, "--out", out) for name, source in jobs] for _ in range(3)]
    causal, of_table, of_bag = map(statistics.median, zip(*rounds))
    print(f"smooth, seven joints at 100 Hz: {SHORT / of_table:.1f} times real time (target 20)")
    print(f"  {of_table / causal:.1f} times as long as replay; {SHORT / of_bag:.1f} from a bag")
    growth = run("smooth", config, bags[LONG], "--out", out) / of_bag
    memory = [peak_memory("smooth", config, bag, "--out", out) for bag in bags.values()]
    print(f"  {LONG // SHORT} times the bag takes {growth:.1f} times as long")
    print(f"  and {memory[1]:.0f} MB in place of {memory[0]:.0f} MB")


def _timed(work: Callable[[], int]) -> float:
    began = time.perf_counter()
    assert work()
    return time.perf_counter() - began


def pictures(folder: Path, picture_gap: int, joint_gap: int, compressed: bool) -> float:
    """The time to walk the joints' messages among 0.9 MB pictures, over that of `rosbags`.

    The gaps are in milliseconds.
    """
    path = folder / f"camera_{picture_gap}_{joint_gap}_{compressed}"
    store, picture = (
        get_typestore(Stores.ROS2_HUMBLE),
        bytes(random.Random(0).choices(range(16), k=921_600)),
    )
    writer = Writer(path, version=8, storage_plugin=StoragePlugin.MCAP)
    if compressed:
        writer.set_compression(CompressionMode.STORAGE, CompressionFormat.ZSTD)
    with writer:
        camera = writer.add_connection("/camera", "sensor_msgs/msg/Image", typestore=store)
        joints = writer.add_connection("/joints", "sensor_msgs/msg/JointState", typestore=store)
        for now in range(300 * picture_gap):
            if now % joint_gap == 0:
                writer.write(joints, now * 10**6, bytes(300))
            if now % picture_gap == 0:
                writer.write(camera, now * 10**6, picture)

    def theirs() -> int:
        with Reader(path) as reader:
            return sum(
                1 for _ in reader.messages([x for x in reader.connections if x.topic == "/joints"])
            )

    def ours() -> int:
        return sum(1 for _ in Bag(path, print).messages(["/joints"]))

    return statistics.median(_timed(ours) / _timed(theirs) for _ in range(3))


def measure(folder: Path) -> None:
    smoothing(folder)
    for gaps in ((33, 10), (5, 100)):
        ratios = [pictures(folder, *gaps, compressed) for compressed in (False, True)]
        print(f"MCAP, gaps of {gaps} ms, over rosbags: {ratios[0]:.2f}; compressed {ratios[1]:.2f}")
