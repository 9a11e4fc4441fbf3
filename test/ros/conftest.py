import importlib.util
import itertools

import pytest

_NUMBERS = itertools.count()
collect_ignore_glob = [] if importlib.util.find_spec("rclpy") else ["test_*.py"]


@pytest.fixture(scope="session")
def ros():
    import rclpy

    rclpy.init(args=[])
    yield
    rclpy.try_shutdown()


@pytest.fixture
def probe(ros, tmp_path):
    from support.ros import Probe

    with Probe(f"/test_{next(_NUMBERS)}", tmp_path) as node:
        yield node
