import pytest
import sympy

from mf_observer_ros import ObserverError, limits, settings_from_dict
from mf_observer_ros.model.building import build_model
from support.plants import equations


def test_a_companion_form_too_long_to_invert_is_left_to_numbers():
    rows = ["0.1*a + 1.2*b - 0.2*c", "-0.7*a + 0.9*c", "0.3*a - 0.8*b - (0.2 + 0.3*sin(2*t))*c"]
    values = {"model": equations("a b c", rows, "1.3*a + 0.1*b - 0.07*c")}
    assert build_model(settings_from_dict(values)).companion.formulas() is None


def test_algebra_that_does_not_end_is_refused(monkeypatch):
    def endless(*_, **__):
        while True:
            sympy.expand((sympy.Symbol("x") + 1) ** 9)

    monkeypatch.setattr(limits, "MAX_ALGEBRA_SECONDS", 0.1)
    monkeypatch.setattr(sympy, "lambdify", endless)
    with pytest.raises(ObserverError, match=r"over the limit of 0\.1 s; simplify"):
        build_model(settings_from_dict({"model": equations("q v", ["v", "-q"], "q")}))
