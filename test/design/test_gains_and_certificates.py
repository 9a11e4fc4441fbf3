"""The reference values were computed apart from this package, with the cubic kernel."""

import itertools

import numpy as np
import pytest

from mf_observer_ros import ObserverError, settings_from_dict
from mf_observer_ros.design.ages import _charges, worst_weighted_age
from mf_observer_ros.design.certificate import certify
from mf_observer_ros.design.declarations import Declared
from mf_observer_ros.design.gains import paper_gains
from mf_observer_ros.design.optimisation import choose_kernel
from mf_observer_ros.model.building import build_model
from support.plants import LINEAR, PAPER, PENDULUM, equations


def design(model, declared=None, **observer):
    settings = settings_from_dict(
        {"model": model, "observer": PAPER | observer, "design": declared or {}}
    )
    (form,) = build_model(settings).forms
    kernel = choose_kernel(form, settings.observer)
    return paper_gains(form, kernel), certify(form, kernel, settings.observer)


@pytest.mark.parametrize(
    ("plant", "horizon", "expected", "integral", "least", "most"),
    [
        (
            LINEAR,
            2,
            {"lipschitz": 1 / 6, "eta_a": 2.062, "eta_phi": 1.024, "rate": 4.631},
            0.657,
            1.0,
            1.116,
        ),
        (
            PENDULUM,
            1,
            {
                "lipschitz": 4.905,
                "eta_a": 7.256,
                "eta_phi": 3.221,
                "eta_d": 2,
                "p_norm": 0.5525,
                "rate": 33.32,
                "k1": 2,
                "k2": 0,
                "k3": 1.04**0.5,
            },
            0.127,
            0.21,
            0.233,
        ),
    ],
)
def test_the_papers_examples_match_the_reference(plant, horizon, expected, integral, least, most):
    gains, certificate = design(plant.model, horizon=horizon)
    assert {key: getattr(gains, key) for key in expected} == pytest.approx(expected, rel=0.002)
    assert certificate.integral_gap == pytest.approx(integral, rel=0.01)
    assert least <= certificate.max_gap <= most


def test_l2_gains_of_a_double_integrator_match_their_closed_form():
    gains, certificate = design(equations("q v", ["v", "0"], "q"), horizon=1)
    assert (gains.noise_l2**2, gains.disturbance_l2**2) == pytest.approx(
        (4 + 12, 1 / 105 + 13 / 35)
    )
    assert certificate.integral_gap == pytest.approx(1 / 3, rel=1e-4)


@pytest.mark.parametrize(("plant", "horizon", "limit"), [(LINEAR, 2, 3.3), (PENDULUM, 1, 31.4)])
def test_each_aim_gives_the_best_kernel_for_that_aim(plant, horizon, limit):
    aims = ("minimal", "margin", "noise", "disturbance", "mixed")
    gains = {aim: design(plant.model, horizon=horizon, kernel=aim)[0] for aim in aims}
    assert gains["margin"].rate <= limit
    for aim, cost in (("margin", "rate"), ("noise", "noise_l2"), ("disturbance", "disturbance_l2")):
        assert min(aims, key=lambda other: getattr(gains[other], cost)) == aim
    assert gains["disturbance"].noise_l2 == pytest.approx(2 * gains["minimal"].noise_l2, rel=0.03)
    assert gains["noise"].noise_l2 < gains["mixed"].noise_l2 < gains["disturbance"].noise_l2
    with_margin = design(plant.model, horizon=horizon, kernel="mixed", kernel_margin_weight=10)[0]
    assert gains["margin"].rate < with_margin.rate < gains["mixed"].rate


@pytest.mark.parametrize("power", [None, 1.0, 2.5])
def test_the_dynamic_programme_bounds_every_sequence_and_is_nearly_met(power):
    sigma, gap = np.linspace(0, 1, 2001), 0.4
    weights = np.abs(6 - 12 * sigma)[None]
    parts = (0 * weights, weights) if power else (weights, 0 * weights)
    (bound,) = worst_weighted_age(sigma, *parts, gap, power or 1.0)
    worst = 0.0
    for first, *rest in itertools.product(np.linspace(0.0, gap, 9), repeat=4):
        samples = 1 - np.cumsum([first, *rest, gap, gap, gap])[::-1]
        index = np.searchsorted(samples, sigma, "right") - 1
        age, left = sigma - samples[index], np.append(samples, np.inf)[index + 1] - sigma
        share = (age / (age + left)) ** power if power else 0 * age
        worst = max(worst, np.mean(weights * ((1 - share) * age + share * np.minimum(left, gap))))
    assert 0.88 * bound < worst <= bound


def test_a_cubic_spring_is_certified_only_on_a_range_or_by_declaration():
    spring = equations("q v", ["v", "-q^3"], "q")
    assert "design.ranges" in design(spring)[1].notes[0]
    assert design(spring)[1].max_gap == 0
    for declared in ({"ranges": {"q": [-2, 1]}}, {"ranges": {"y": [-2, 1]}}, {"lipschitz": 12}):
        gains, certificate = design(spring, declared)
        assert gains.lipschitz == pytest.approx(12)
        assert certificate.max_gap > 0
    with pytest.raises(ObserverError, match="needs a Lipschitz constant"):
        design(spring, kernel="margin")


def test_a_range_of_the_output_includes_its_offset():
    """With y = q + 5 in [3, 6], the slope 3 q² is at most 12."""
    gains, _ = design(equations("q v", ["v", "-q^3"], "q + 5"), {"ranges": {"y": [3, 6]}})
    assert gains.lipschitz == pytest.approx(12)


def test_state_dependent_terms_are_covered_by_slope_by_value_or_not_at_all():
    def certificate(term, declared=None):
        return design(equations("q v", ["v", term], "q"), declared)[1]

    plain, drag = certificate("0"), certificate("-v*abs(v)/2", {"ranges": {"v": [-3, 3]}})
    assert drag.converges
    assert 0 < drag.max_gap < plain.weighted_gap
    coulomb = certificate("-0.5*sign(v)")
    assert not coulomb.converges
    assert coulomb.max_gap == plain.weighted_gap
    as_disturbance = plain.bound(0.01, Declared(0, 1.0, 0))
    assert coulomb.bound(0.01, Declared(0, 0, 0)) == pytest.approx(as_disturbance)
    assert certificate("-v*abs(v)").max_gap == 0


def test_a_jump_that_the_derivative_hides_is_not_certified():
    wrapped = equations("q v", ["v", "-atan(tan(q))"], "q")
    assert design(wrapped)[1].max_gap == 0
    assert design(wrapped, {"ranges": {"q": [-1, 1]}})[0].lipschitz == pytest.approx(1)


def test_a_brief_pulse_in_the_model_is_not_missed():
    plain, pulsed = (
        design(equations("q v", ["v", term], "q"))[1]
        for term in ("0", "300*exp(-((t - 0.5)/0.02)^2)*v")
    )
    assert pulsed.max_gap < plain.weighted_gap / 10


def test_a_tall_brief_pulse_hides_no_wider_one():
    tall, wide = "-60000*exp(-((t - 0.5)/0.0002)^2)*q", "-50000*exp(-((t - 6.45)/0.012)^2)*q"
    of_tall, of_wide, of_both = (
        design(equations("q v", ["v", term], "q"), horizon=0.05, step=1e-5)[1].max_gap
        for term in (tall, wide, f"{tall} {wide}")
    )
    assert of_both <= 1.02 * of_wide < of_tall / 2


def test_the_peak_kernel_has_the_least_eta_d_and_reaches_its_floor():
    """At the window's end M = I, so η_d is at least |P⁻¹ E|, which is 1 here."""
    chain, others = equations("q v", ["v", "0"], "q"), ("minimal", "margin", "noise")
    least = design(chain, horizon=10, kernel="disturbance_peak")[0].eta_d
    assert least == pytest.approx(1, abs=0.002)
    assert all(design(chain, horizon=10, kernel=aim)[0].eta_d > 1.05 * least for aim in others)
    short = design(chain, horizon=1, kernel="disturbance_peak")[0]
    assert short.noise_l2 == pytest.approx(4, rel=0.01)


@pytest.mark.parametrize("power", [1.0, 2.5, 4.0])
def test_each_cell_is_charged_for_any_place_of_the_samples_within_their_cells(power):
    ages, spreads = _charges(12, power)
    for length, first, second in itertools.product(range(1, 12), *[(0.001, 0.5, 0.999)] * 2):
        times = np.linspace(first, length + second, 400)
        age, left = times - first, length + second - times
        share = (age / (age + left)) ** power
        # The earlier sample's cell is charged to the gap before.
        back = (length - np.floor(times)).astype(int)[times >= 1]
        assert (age[times >= 1] <= ages[back, length - 1]).all()
        assert (((1 - share) * age + share * left)[times >= 1] <= spreads[back, length - 1]).all()
