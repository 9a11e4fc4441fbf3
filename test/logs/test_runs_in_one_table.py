"""A table whose time starts again."""

import numpy as np
import pytest

from support.files import command, read_csv

TIMES = np.arange(100) / 100


def replayed(folder, rows, header="time,a/position"):
    (folder / "log.csv").write_text("\n".join([header, *(",".join(map(str, x)) for x in rows)]))
    command("replay", folder / "log.csv", "--out", folder / "out.csv")
    return read_csv(folder / "out.csv")


@pytest.mark.parametrize("shift", [0, 0.0037])
def test_each_run_is_replayed_on_its_own_in_the_order_of_the_file(tmp_path, capsys, shift):
    speeds = [1.0, -2.0, 0.5]
    rows = [(t + run * shift, 1 + speed * t) for run, speed in enumerate(speeds) for t in TIMES]
    found = replayed(tmp_path, rows)
    np.testing.assert_allclose(found["time"], [time for time, _ in rows], atol=1e-9)
    assert found["valid"].reshape(3, -1)[:, [0, 30]].tolist() == [[0, 1]] * 3
    assert found["a/velocity"].reshape(3, -1)[:, 30] == pytest.approx(speeds)
    assert "time went back 2 time(s)" in capsys.readouterr().err


@pytest.mark.parametrize(
    "order",
    [np.random.default_rng(0).permutation(100), np.roll(np.arange(100), 50), np.arange(100)[::-1]],
)
def test_rows_that_are_only_out_of_order_are_one_run(tmp_path, order):
    found = replayed(tmp_path, [(t, 1 + t) for t in TIMES[order]])
    np.testing.assert_allclose(found["time"], TIMES, atol=1e-9)
    assert found["valid"][30:].all()


def test_one_joints_rows_after_anothers_are_one_run(tmp_path):
    rows = [(t, 1 + t, "") for t in TIMES] + [(t, "", 1 - t) for t in TIMES]
    found = replayed(tmp_path, rows, "time,a/position,b/position")
    assert len(found["time"]) == 100
    assert (found["a/velocity"][-1], found["b/velocity"][-1]) == pytest.approx((1, -1))
