import codecs

import pytest

from mf_observer_ros.errors import ObserverError
from mf_observer_ros.files import decode_text, read_bytes, whole_output


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_text_decodes_alike_however_it_was_saved(encoding, end):
    assert decode_text(f"größe: 1{end}b: €{end}".encode(encoding)) == "größe: 1\nb: €\n"


def test_a_declared_encoding_is_used_unless_it_cannot_be_right():
    assert decode_text("ось".encode("cp1251"), "windows-1251") == "ось"
    assert decode_text(b"axis", "UTF-16") == decode_text(b"axis", "no such thing") == "axis"


def test_a_bad_byte_spoils_only_itself():
    assert decode_text(codecs.BOM_UTF8 + b"a\xffb") == "a\ufffdb"
    assert decode_text("abc".encode("utf-16")[:-1]) == "ab\ufffd"


def test_reading_names_a_file_that_is_missing_or_too_large(tmp_path):
    path = tmp_path / "a.yaml"
    with pytest.raises(ObserverError, match=r"cannot read .*a\.yaml"):
        read_bytes(path, 3)
    path.write_bytes(b"abc")
    assert read_bytes(path, 3) == b"abc"
    with pytest.raises(ObserverError, match="limit of 2 bytes"):
        read_bytes(path, 2)


def test_an_output_appears_only_when_it_is_whole(tmp_path):
    path = tmp_path / "new" / "out.csv"
    with whole_output(path) as scratch:
        scratch.write_text("first")
        assert not path.exists()
    with pytest.raises(KeyboardInterrupt), whole_output(path) as scratch:
        scratch.write_text("second")
        raise KeyboardInterrupt
    assert [file.read_text() for file in path.parent.iterdir()] == ["first"]


def test_inputs_and_folders_are_never_replaced(tmp_path):
    source = tmp_path / "bag" / "log.db3"
    source.parent.mkdir()
    source.write_text("recording")
    (tmp_path / "link").symlink_to(source)
    for path, inputs, words in [
        (tmp_path / "link", [source], "would overwrite"),
        (source.parent / "out.csv", [source.parent], "would overwrite"),
        (source.parent, [], "not a plain file"),
        (source / "out.csv", [], "cannot write"),
        (tmp_path / ("n" * 300), [source], "cannot write"),
    ]:
        with pytest.raises(ObserverError, match=words), whole_output(path, inputs) as scratch:
            scratch.write_text("estimates")
    assert source.read_text() == "recording"
