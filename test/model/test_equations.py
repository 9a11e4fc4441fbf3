import numpy as np
import pytest
import sympy

from mf_observer_ros import Observer, ObserverError, settings_from_dict
from mf_observer_ros.model.building import build_model
from mf_observer_ros.model.expressions import TIME
from mf_observer_ros.model.splitting import OUTPUT
from support.plants import FIFTH_ORDER, LINEAR, PENDULUM, THIRD_ORDER, equations


def build(model, **more):
    return build_model(settings_from_dict({"model": model, **more}))


def test_the_linear_example_splits_as_in_the_paper():
    plant = build(LINEAR.model).plant
    (u,) = plant.inputs
    assert plant.a == sympy.Matrix([[0, 1], [-1, 0]])
    assert list(plant.f) == [sympy.sin(OUTPUT) / 6 + u**2, -u]
    assert not any(plant.g)


@pytest.mark.parametrize(
    ("term", "output", "expected"),
    [
        ("sin(2*a + 2*b)", "a + b", sympy.sin(2 * OUTPUT)),
        ("a^2 - 4*a*b + 4*b^2", "a - 2*b", OUTPUT**2),
        ("tanh(a*(2 + sin(t)) + b/9)", "(2 + sin(t))*a + b/9", sympy.tanh(OUTPUT)),
        ("3*(t*b - cos(a))", "2*a", -3 * sympy.cos(OUTPUT / 2)),
    ],
)
def test_a_term_in_a_mix_of_states_becomes_a_term_in_the_output(term, output, expected):
    plant = build(equations("a b", ["b", f"-b/3 + {term}"], output)).plant
    assert (plant.f[1], plant.g[1]) == (expected, 0)


def test_a_term_that_the_output_does_not_determine_is_kept_apart():
    plant = build(equations("a b", ["b", "(u - 2)*b + sin(a) - a*b"], "a", "u")).plant
    (_, b), (u,) = plant.states, plant.inputs
    assert (plant.a[1, 1], plant.f[1], plant.g[1]) == (-2, sympy.sin(OUTPUT), u * b - OUTPUT * b)


def test_the_pendulums_companion_form_is_the_papers():
    found, k = build(PENDULUM.model).companion.formulas(), (1 + sympy.sin(TIME)) / 10
    assert found["observability"] == 2 * sympy.eye(2)
    assert (found["P"] - sympy.Matrix([[1, 0], [-k, 1]]) / 2).expand() == sympy.zeros(2)
    assert (found["a"] - sympy.Matrix([k, -k.diff(TIME)])).expand() == sympy.zeros(2, 1)


@pytest.mark.parametrize("plant", [THIRD_ORDER, FIFTH_ORDER])
def test_p_takes_the_system_to_companion_form(plant):
    model, t, h = build(plant.model), 1.3, 1e-5
    at = model.companion.coefficients(np.array([t - h, t, t + h]))
    a, order = np.array(model.plant.a.subs(TIME, t), dtype=float), len(plant.start)
    expected = np.eye(order, k=1)
    expected[:, 0] = -at.a[1]
    found = at.p_inverse[1] @ (a @ at.p[1] - (at.p[2] - at.p[0]) / (2 * h))
    np.testing.assert_allclose(found, expected, atol=1e-7)
    np.testing.assert_allclose(at.c[1] @ at.p[1], np.eye(order)[0], atol=1e-12)


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (equations("q v", ["v", "-v"], "v"), "not observable: the output does not reveal q"),
        (equations("q v", ["-q", "-v"], "q + v"), "does not reveal a combination of q, v"),
        (equations("q v", ["sin(t)*q", "v"], "q"), "not observable: the output does not reveal v"),
        (equations("q v", ["v", "0"], "0*q"), "holds no state"),
        (equations("q v", ["v"], "q"), "model.dynamics has 1 entries for the 2 states"),
        (equations("q v", ["v", "0"], "q", disturbance=[1]), "model.disturbance has 1 entries"),
        (equations("q v", ["v", "0"], "q", disturbance=[0, "q"]), "may depend on t alone"),
        (equations("q v", ["v", "-thta"], "q", "theta"), r"dynamics\[1\].*did you mean 'theta'"),
        (equations("q q", ["q", "0"], "q"), "'q' is used twice"),
        (equations("q t", ["t", "0"], "q"), "'t' is reserved"),
        (equations("q v", ["v", "y"], "q", "y"), "'y' is a column of the logs"),
        (equations("q v", ["v", "0"], ""), "model.output is missing"),
        (equations(" ".join("abcdefghi"), ["0"] * 9, "a"), "over the limit of 8 states"),
        (equations("q v", ["v", "0"], "q", joints=["a"]), "keep one kind of model"),
        (equations("q v", ["v", "0"], "q", joint="j", position="q"), "model.velocity must name"),
        ({}, "no model is set"),
        ({"joints": [f"j{i}" for i in range(101)]}, "over the limit of 100"),
        ({"joints": ["a", "a"]}, "repeated name"),
    ],
)
def test_a_wrong_model_is_refused_with_its_cause(model, message):
    with pytest.raises(ObserverError, match=message):
        build(model)


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (equations("q v", ["cos(t)*v", "0"], "q"), "not observable at t = 1.571 s.* reveal v"),
        (equations("q v", ["(1 + sin(t))*v", "0"], "q"), "not observable at t = 4.712 s"),
        (equations("q v", ["sin(t)*v", "0"], "q"), "not observable at t = 0 s"),
        (equations("q v", ["(t - 7.3)^2*v", "0"], "q"), "not observable at t = 7.3 s"),
        (equations("q v", ["(500 - t)*v", "0"], "q"), "at t = 500 s.*design.time_span"),
        (equations("q v", ["exp(-t)*v", "0"], "q"), "not observable at t = 23"),
        (equations("q v", ["v", "v/t"], "q"), "not finite at t = 0 s"),
        (equations("q v", ["v", "-abs(sin(t))*v"], "q"), "must be smooth in t"),
        (equations("q v", ["v", "0"], "sin(q)"), "the output has the term 'sin"),
    ],
)
def test_a_model_outside_the_paper_tunes_itself_and_has_no_fixed_filter(model, message):
    assert build(model).objection
    with pytest.raises(ObserverError, match=message):
        build(model, observer={"self_tuning": False})


def test_a_declared_span_admits_a_model_that_is_observable_within_it():
    model = build(equations("q v", ["(500 - t)*v", "0"], "q"), design={"time_span": 60})
    assert "from 0 to 60 s" in model.forms[0].times_note


def test_a_disturbance_that_cannot_be_observed_names_its_setting():
    gyro = equations("q v", ["v", "-q"], "v")
    with pytest.raises(ObserverError, match=r"set observer\.estimate_disturbance to false"):
        build(gyro, observer={"estimate_disturbance": True})


@pytest.mark.parametrize(
    ("refused", "words", "rewritten"),
    [
        ("v*(2 + cos(q))", r"v\*\(cos\(q\) \+ 2\).*multiply that out", "v*cos(q) + 2*v"),
        ("min(max(v, -1), 1)", "write a saturation as", "v - max(v - 1, 0) - min(v + 1, 0)"),
        ("tanh(v)", r"tanh\(v\).*make that term a state", "v"),
    ],
)
def test_a_term_that_hides_a_state_by_its_form_is_named_with_a_remedy(refused, words, rewritten):
    model, fixed = equations("q v", [refused, "-q"], "q"), {"observer.self_tuning": False}
    Observer(settings_from_dict({"model": model}))
    with pytest.raises(ObserverError, match=f"not observable.*{words}") as refusal:
        Observer(settings_from_dict({"model": model} | fixed))
    assert "model.dynamics[0]" in str(refusal.value)
    Observer(settings_from_dict({"model": equations("q v", [rewritten, "-q"], "q")} | fixed))


@pytest.mark.parametrize("self_tuning", [True, False])
def test_a_saturation_and_an_offset_equal_an_input_and_samples_without_them(self_tuning):
    plain = equations("q v", ["v", "u - q"], "2*q", "u")
    written = equations("q v", ["v", "min(max(u, -max), max) - q"], "2*(q + 1) + 1", "u")
    results = []
    for model, offset, limit in ((plain, 0, 0.5), (written | {"constants": {"max": 0.5}}, 3, 9)):
        values = {"model": model, "inputs": {"u": {"interpolation": "hold"}}}
        observer = Observer(settings_from_dict(values | {"observer": {"self_tuning": self_tuning}}))
        for count in range(200):
            observer.add_input(
                stamp := count * 10**7, {"u": np.clip(np.sin(count / 30), -limit, limit)}
            )
            observer.add_measurement(stamp, np.cos(count / 100) + offset)
        results.append(observer.estimate(stamp).values)
    assert results[1] == pytest.approx(results[0], abs=1e-4)


def test_a_saturation_has_a_slope_of_at_most_one():
    model = equations("q v", ["v", "-3*min(max(q, -1), 1)"], "q")
    found = build_model(settings_from_dict({"model": model})).forms[0].nonlinearity
    assert (found.low[1], found.high[1]) == (-3, 0)
