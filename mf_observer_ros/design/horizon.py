"""The horizon and kernel of the paper's observer, for `observer.certify`."""

import math
from dataclasses import replace
from functools import cache

import numpy as np

from mf_observer_ros import limits
from mf_observer_ros.design.certificate import Certificate, certify
from mf_observer_ros.design.declarations import Declared, declared_for
from mf_observer_ros.design.optimisation import choose_kernel
from mf_observer_ros.errors import SettingsError
from mf_observer_ros.model.interface import Model
from mf_observer_ros.settings.schema import ObserverSettings, Settings

# The search starts from a horizon of so many gaps, and moves it by these factors in turn.
_FIRST_GAPS, _FACTORS = 8, (1.6, 1.25)
_LEAST_STEPS = 8
# The certificate should reach beyond the design's gap, so that such a gap raises no warning.
_RESERVE = 1.25


def guarantor_settings(settings: Settings, model: Model) -> Settings:
    """The settings of the fixed filter that runs beside self-tuning equations.

    Unless kernel settings are given, it is the one with the least error bound at the design's gap.
    If none bears that gap, it is one that bears a quarter of it, or a sixteenth, and so on.
    """
    declared = declared_for(settings, model, 0)
    if declared is None:
        raise SettingsError(
            "observer.certify needs declared bounds; set design.noise_bound, "
            "design.disturbance_bound and design.initial_error"
        )
    observer = replace(settings.observer, certify=False, self_tuning=False)
    if not settings.observer.fixes_kernel:
        observer = _least_bound(settings, model, observer, declared)
    return replace(settings, observer=observer)


def check_certified(certificate: Certificate) -> None:
    """Raise a SettingsError that says why, if a certificate gives no error bound at any gap."""
    if not certificate.weighted_gap:
        reason = certificate.notes[-1].removeprefix("No certificate: ")
        raise SettingsError(f"observer.certify finds no certificate: {reason}")


def _least_bound(
    settings: Settings, model: Model, start: ObserverSettings, declared: Declared
) -> ObserverSettings:
    form, step, gap = model.forms[0], start.step, settings.design.gap or settings.simulation.gap
    # With neither noise nor disturbance every bound is zero, and the noise of rounding decides.
    declared = declared._replace(noise=declared.noise or 1e-12)
    drift = sum((x for x in form.nonlinearity.input_drifts if np.isfinite(x).all()), start=0.0)
    stray = np.zeros(form.order) + drift * (settings.simulation.input_gap or gap)

    @cache
    def cost(observer: ObserverSettings, gap: float) -> tuple[bool, float]:
        """Whether it fails at that gap; and its loop gain then, else its bounds' product."""
        certificate = certify(form, choose_kernel(form, observer), observer)
        if not certificate.has_weights:
            return True, math.inf
        if (gain := certificate.loop_gain(_RESERVE * gap)) >= 1:
            return True, gain
        drive = certificate.drive(declared) + certificate.weights.of_f @ stray
        bounds = certificate.between_rows(certificate.loop(gap) @ drive, declared)
        return False, float(np.log(bounds).sum())

    def with_horizon(horizon: float) -> ObserverSettings:
        steps = min(max(float(f"{horizon / step:.2g}"), _LEAST_STEPS), limits.MAX_TAPS)
        return replace(start, kernel="minimal", horizon=float(f"{round(steps) * step:.9g}"))

    while True:
        best = with_horizon(_FIRST_GAPS * gap)
        for factor in (x**sign for x in _FACTORS for sign in (1, -1)):
            while cost(other := with_horizon(best.horizon * factor), gap) < cost(best, gap):
                best = other
        best = min(best, replace(best, kernel="mixed"), key=lambda x: cost(x, gap))
        if not cost(best, gap)[0] or gap < step:
            return best
        gap /= 4
