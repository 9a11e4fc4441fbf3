"""The messages of a rosbag2 SQLite file, read without changing it."""

import shutil
import sqlite3
import tempfile
from collections import Counter
from collections.abc import Collection, Iterator
from contextlib import closing, suppress
from pathlib import Path

from mf_observer_ros.logs.bags.sqlite_pages import is_cut_off, salvage_messages
from mf_observer_ros.logs.bags.storage import CUT_OFF, Channel, Record, Storage, unreadable
from mf_observer_ros.logs.log import Warn

MAGIC = b"SQLite format 3\0"


class SqliteFile(Storage):
    """A rosbag2 SQLite file, read by SQL, and page by page from where it is damaged."""

    def __init__(self, path: Path, source: Path, warn: Warn, scratch: Path) -> None:
        super().__init__(path, source, warn)
        try:
            self._source = self._with_journal_applied(source, scratch)
            self.channels = self._list_channels()
        except (sqlite3.DatabaseError, UnicodeError) as error:
            raise unreadable(path, error) from None
        self._intact = not is_cut_off(self._source)
        self.counts = self._count()

    def records(self, ids: Collection[int]) -> Iterator[Record]:
        """The messages of some channels, in the order in which they were written."""
        last = -1
        if self._intact:
            query = (
                "SELECT id, topic_id, CAST(timestamp AS INTEGER), CAST(data AS BLOB) FROM messages "
                f"WHERE topic_id IN ({','.join('?' * len(ids))}) ORDER BY id"
            )
            with suppress(sqlite3.DatabaseError), closing(self._connect()) as database:
                for row, channel, time, data in database.execute(query, tuple(ids)):
                    last = row
                    yield channel, time or 0, data or b""
                return
        self._warn(f"{self.path} {CUT_OFF}")
        yield from (record for record in salvage_messages(self._source, last) if record[0] in ids)

    def _with_journal_applied(self, source: Path, scratch: Path) -> Path:
        """The database with its journal recovered. SQLite writes for that, so it gets a copy."""
        journals = [Path(f"{source}-{kind}") for kind in ("wal", "journal")]
        journals = [journal for journal in journals if journal.is_file() and journal.stat().st_size]
        if not journals:
            return source
        self._warn(f"{self.path} was not closed by its recorder; reading {journals[0].name} too")
        folder = Path(tempfile.mkdtemp(dir=scratch))
        for file in (source, *journals):
            shutil.copyfile(file, folder / file.name)
        with (
            suppress(sqlite3.DatabaseError),
            closing(sqlite3.connect(folder / source.name)) as database,
        ):
            database.execute("PRAGMA journal_mode=DELETE")
        return folder / source.name

    def _connect(self) -> sqlite3.Connection:
        address = f"{self._source.resolve().as_uri()}?mode=ro&immutable=1"
        database = sqlite3.connect(address, uri=True, check_same_thread=False)
        # Without this, SQLite refuses a file that is shorter than its header says.
        database.execute("PRAGMA writable_schema=ON")
        return database

    def _list_channels(self) -> dict[int, Channel]:
        with closing(self._connect()) as database:
            definitions = {}
            with suppress(sqlite3.DatabaseError):
                query = "SELECT topic_type, encoded_message_definition FROM message_definitions"
                definitions = dict(database.execute(query))
            rows = database.execute("SELECT id, name, type, serialization_format FROM topics")
            return {
                key: Channel(str(name), str(kind), str(encoding), str(definitions.get(kind) or ""))
                for key, name, kind, encoding in rows
            }

    def _count(self) -> dict[int, int]:
        if self._intact:
            with suppress(sqlite3.DatabaseError), closing(self._connect()) as database:
                # GROUP BY would sort all rows first.
                return Counter(row[0] for row in database.execute("SELECT topic_id FROM messages"))
        self._intact = False
        return Counter(channel for channel, _, _ in self.records(self.channels))
