import random
import shutil
import sqlite3
import struct
import zlib
from contextlib import closing, suppress

import pytest

from mf_observer_ros.errors import LogError
from mf_observer_ros.samples import SECOND, Signal, Wiring

pytest.importorskip("rosbags")

ANGLE = Wiring((Signal("y", "joint_states", "a", "position"),), ())
COUNT = 600
ROWS = [(SECOND + i, [i + 0.25], None) for i in range(COUNT)]


@pytest.fixture
def swing(joint_state):
    """Random frames keep the messages from compressing to nothing."""

    def swing(rows=ROWS, ros=2, padding=20):
        rng = random.Random(0)
        frames = (rng.randbytes(padding).hex() for _ in rows)
        return [
            ("/joint_states", stamp, joint_state(stamp, "a", y, ros=ros, frame=frame))
            for (stamp, y, _), frame in zip(rows, frames)
        ]

    return swing


def storage_file(path):
    return next(path.glob("bag.*")) if path.is_dir() else path


def contents(folder):
    return {file: file.read_bytes() for file in folder.rglob("*") if file.is_file()}


@pytest.mark.parametrize("storage", ["mcap", "ros1"])
@pytest.mark.parametrize("share", [0.4, 0.77])
def test_a_cut_off_file_gives_every_whole_message(tmp_path, record, swing, read, storage, share):
    messages = swing(ros=1 if storage == "ros1" else 2)
    file = storage_file(record(tmp_path / "bag", messages, storage))
    kept = file.read_bytes()[: int(file.stat().st_size * share)]
    file.write_bytes(kept)
    result = read(file, ANGLE)
    assert result.rows == ROWS[: sum(data in kept for _, _, data in messages)]
    assert len(result.warnings) == 1 and "cut off" in result.warnings[0]


@pytest.mark.parametrize(
    ("storage", "compression", "padding"),
    [
        ("sqlite3", "", 20),
        ("sqlite3", "", 1500),
        ("sqlite3", "", 5000),
        ("sqlite3", "file", 1000),
        ("mcap", "storage", 1000),
        ("mcap", "file", 1000),
        ("ros1", "lz4", 200),
        ("ros1", "bz2", 200),
    ],
)
def test_a_killed_recorder_leaves_most_of_what_it_wrote(
    tmp_path, record, swing, read, storage, compression, padding
):
    messages = swing(ros=1 if storage == "ros1" else 2, padding=padding)
    path = record(tmp_path / "bag", messages, storage, compression)
    file = storage_file(path)
    file.write_bytes(file.read_bytes()[: int(file.stat().st_size * 0.7)])
    if path.is_dir():
        (path / "metadata.yaml").unlink()
    before = contents(tmp_path)
    result = read(path, ANGLE)
    assert COUNT / 2 < len(result.rows) < COUNT
    assert result.rows == ROWS[: len(result.rows)]
    assert any("cut off" in warning for warning in result.warnings)
    assert contents(tmp_path) == before


@pytest.mark.parametrize("compression", ["", "lz4"])
def test_a_ros1_chunk_that_was_never_closed_is_read(tmp_path, record, swing, read, compression):
    path = record(tmp_path / "run.bag.active", swing(ROWS[:20], ros=1), "ros1", compression)
    data = bytearray(path.read_bytes())
    at = data.index(b"index_pos=") + 10
    data[at : at + 8] = bytes(8)
    chunk = 13 + 4096 if data[13 + 4096] else 13 + 4096 + 8
    at = chunk + 4 + int.from_bytes(data[chunk : chunk + 4], "little")
    assert b"compression=" in data[chunk:at]
    end = at + 4 + int.from_bytes(data[at : at + 4], "little")
    data[at : at + 4] = bytes(4)
    path.write_bytes(data[:end])
    result = read(path, ANGLE)
    assert result.rows == ROWS[:20]
    assert "no index" in result.warnings[0]


def test_messages_still_in_the_write_ahead_log_are_read(tmp_path, record, swing, read):
    live = record(tmp_path / "bag", swing(ROWS[:10]))
    with closing(sqlite3.connect(live / "bag.db3")) as database:
        database.execute("PRAGMA journal_mode=WAL")
        insert = "INSERT INTO messages (topic_id, timestamp, data) VALUES (1, ?, ?)"
        database.executemany(insert, [message[1:] for message in swing(ROWS[10:])])
        database.commit()
        killed = shutil.copytree(live, tmp_path / "killed", ignore=lambda *_: ["metadata.yaml"])
    before = contents(killed)
    result = read(killed, ANGLE)
    assert result.rows == ROWS
    assert any("bag.db3-wal" in warning for warning in result.warnings)
    assert contents(killed) == before


def test_split_files_without_metadata_are_read_in_numeric_order(tmp_path, record, swing, read):
    folder = tmp_path / "split"
    folder.mkdir()
    for part in range(11):
        made = record(tmp_path / str(part) / "bag", swing(ROWS[part : part + 1]), "mcap")
        storage_file(made).rename(folder / f"run_{part}.mcap")
    (folder / "run_11.mcap").touch()
    result = read(folder, ANGLE)
    assert result.rows == ROWS[:11]
    assert "no readable metadata.yaml" in result.warnings[0]
    assert "run_11.mcap" in result.warnings[1]


def test_a_count_that_differs_from_the_metadata_is_reported(tmp_path, record, swing, read):
    path = record(tmp_path / "bag", swing())
    with closing(sqlite3.connect(path / "bag.db3")) as database, database:
        database.execute("DELETE FROM messages WHERE id > 500")
    result = read(path, ANGLE)
    assert result.rows == ROWS[:500]
    assert "lists 600 messages on /joint_states, but the bag holds 500" in result.warnings[0]


def test_a_damaged_chunk_is_skipped_and_reported(tmp_path, record, swing, read):
    file = storage_file(record(tmp_path / "bag", swing(padding=2000), "mcap", "storage"))
    data = file.read_bytes()
    second = data.index(b"\x28\xb5\x2f\xfd", data.index(b"\x28\xb5\x2f\xfd") + 1)
    file.write_bytes(data[:second] + bytes(4) + data[second + 4 :])
    result = read(file, ANGLE)
    assert (result.rows[0], result.rows[-1]) == (ROWS[0], ROWS[-1])
    assert "damaged chunk" in result.warnings[0]
    assert f"lists 600 messages on /joint_states, but {len(result.rows)}" in result.warnings[1]


def test_a_chunks_checksum_shows_one_changed_bit(tmp_path, record, swing, read):
    """`rosbags` writes no checksum, so it is put in here, where the MCAP specification has it."""
    file = storage_file(record(tmp_path / "bag", swing(padding=1000), "mcap"))
    data, start = bytearray(file.read_bytes()), 8
    while data[start] != 6:  # The opcode of a chunk.
        start += 9 + struct.unpack_from("<Q", data, start + 1)[0]
    (size,) = struct.unpack_from("<Q", data, start + 25)
    struct.pack_into("<I", data, start + 33, zlib.crc32(data[start + 49 : start + 49 + size]))
    file.write_bytes(data)
    whole = read(file, ANGLE)
    assert (whole.rows, whole.warnings) == (ROWS, [])

    data[data.index(struct.pack("<d", 5.25))] ^= 1
    file.write_bytes(data)
    damaged = read(file, ANGLE)
    assert 0 < len(damaged.rows) < COUNT - 5
    assert damaged.rows == ROWS[-len(damaged.rows) :]
    assert "damaged chunk (wrong size or checksum)" in damaged.warnings[0]


def test_chunks_of_other_topics_are_not_opened(tmp_path, record, swing, read):
    """One of them is damaged, which would be told if it were."""
    picture = random.Random(0).randbytes(2_000_000)
    pictures = [("/camera", 2 * SECOND + i, picture) for i in range(3)]
    file = storage_file(record(tmp_path / "bag", swing() + pictures, "mcap", "storage"))
    before, _, after = file.read_bytes().rpartition(b"\x28\xb5\x2f\xfd")
    file.write_bytes(before + bytes(4) + after)
    result = read(file, ANGLE)
    assert (result.rows, result.warnings) == (ROWS, [])


def test_the_backup_that_a_reindex_leaves_is_not_read_too(tmp_path, record, swing, read):
    shutil.copy(record(tmp_path / "run.bag", swing(ros=1), "ros1"), tmp_path / "run.orig.bag")
    result = read(tmp_path, ANGLE)
    assert result.rows == ROWS and "run.orig.bag is a backup" in result.warnings[0]
    (tmp_path / "run.bag").unlink()
    assert read(tmp_path, ANGLE).rows == ROWS


def test_what_is_no_bag_is_refused(tmp_path, read):
    with pytest.raises(LogError, match=r"holds no \.db3"):
        read(tmp_path, ANGLE)
    (tmp_path / "run.mcap").write_text("time,y\n")
    with pytest.raises(LogError, match="not a readable bag file"):
        read(tmp_path / "run.mcap", ANGLE)


@pytest.mark.parametrize("storage", ["sqlite3", "mcap", "ros1"])
def test_fuzz_gives_only_samples_or_clean_errors(tmp_path, record, swing, read, storage):
    messages = swing(ROWS[:40], ros=1 if storage == "ros1" else 2)
    file = storage_file(record(tmp_path / "bag", messages, storage))
    clean = file.read_bytes()
    places = [index for index, byte in enumerate(clean) if byte not in b"\0 "]
    rng = random.Random(1)
    for _ in range(60):
        data = bytearray(clean)
        for index in rng.sample(places, 6):
            data[index] = rng.randrange(256)
        file.write_bytes(data[: rng.choice((None, rng.randrange(len(data))))])
        with suppress(LogError):
            read(file, ANGLE)
