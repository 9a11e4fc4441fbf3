from types import SimpleNamespace

from mf_observer_ros.estimation.findings import Problem, verdict
from mf_observer_ros.ros import diagnostics


def test_a_delay_is_logged_once_it_has_lasted_and_a_twin_at_once(probe, monkeypatch, capfd):
    clock = SimpleNamespace(monotonic=lambda: 0.0)
    monkeypatch.setattr(diagnostics, "time", clock)
    log = diagnostics.Diagnostics(probe.node).log

    def is_logged(seconds, problem):
        clock.monotonic = lambda: seconds
        log(*verdict({problem: ""}), {problem})
        return problem.summary in capfd.readouterr().err

    assert [is_logged(x, Problem.DELAYED) for x in (1, 14, 16, 17)] == [False, False, True, False]
    assert is_logged(18, Problem.TWIN)
