"""`make paper`: both of the paper's examples, their figures, and the numbers in docs/paper.md."""

import math
import sys
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.seven_joints import CONFIG
from benchmarks.shifted_outputs import shifted_output_estimates
from mf_observer_ros.design.bounds import theorem_2
from mf_observer_ros.design.certificate import certify
from mf_observer_ros.design.declarations import Declared
from mf_observer_ros.design.gains import kernel_norms, paper_gains
from mf_observer_ros.design.windows import examined_windows
from mf_observer_ros.estimation.estimator import Estimator
from mf_observer_ros.evaluation.reports.figures import COLOURS, legend_above, panels, save
from mf_observer_ros.evaluation.simulating.simulation import Simulation
from mf_observer_ros.model.interface import Array
from mf_observer_ros.settings.schema import Settings
from mf_observer_ros.settings.yaml_file import load_settings

LEVELS = (0, 0.5, 2, 5)
SHIFTS = {"linear": math.pi / 2, "pendulum": 1.0}
MAZENC = "Mazenc et al."


class Run(NamedTuple):
    estimator: Estimator
    samples: list
    times: Array
    truth: Array
    estimates: Array
    predicted: Array


def example(name: str, observer: dict | None = None, **simulation: object) -> Settings:
    settings = load_settings(CONFIG / f"paper_{name}.yaml")
    changed = replace(settings.observer, timeout=10.0, unwrap=False, **(observer or {}))
    return replace(
        settings, observer=changed, simulation=replace(settings.simulation, **simulation)
    )


def run(settings: Settings) -> Run:
    estimator = Estimator(settings)
    samples, truth = zip(*Simulation(estimator.model, settings).run())
    estimates, predicted = [], []
    for sample in samples:
        estimator.add(sample)
        estimates.append(estimator.estimate(sample.stamp).values)
        predicted.append(estimator.filters[0].state.row.channels[0].y)
    times = np.array([sample.stamp for sample in samples]) / 1e9
    return Run(estimator, list(samples), times, *map(np.array, (truth, estimates, predicted)))


def constants(folder: Path) -> None:
    """The paper's table, and its figures of kernels and gains."""
    figure, axes = panels(2, 3, height=2.6, share_x=False)
    for name, (shapes, *over_time) in zip(SHIFTS, (axes[:3], axes[3:])):
        for aim, style in (("minimal", "--"), ("margin", "-")):
            estimator = Estimator(settings := example(name, {"kernel": aim}))
            form, kernel = estimator.model.forms[0], estimator.design.kernels[0]
            gains, windows = paper_gains(form, kernel), examined_windows(form, kernel.horizon)
            values, through_f = kernel.values(windows.sigma), gains.lipschitz * gains.eta_phi
            without = np.linalg.norm(windows.adjoints(values)[0] - values[..., 0], axis=-1).max()
            print(
                f"{name}, {aim} kernel: L {gains.lipschitz:.4g}, eta_a {gains.eta_a:.4g}, eta_phi "
                f"{gains.eta_phi:.4g}, J {gains.eta_a + through_f:.4g}, sup|P| "
                f"{gains.p_norm:.4g}, lambda {gains.rate:.4g}, 1/lambda {1 / gains.rate:.3g} s, "
                f"max_gap {certify(form, kernel, settings.observer).max_gap:.3g} s\n"
                f"  without phi^(n) in L*phi: eta_a {without:.3g}, "
                f"J {without + through_f:.4g}"
            )
            for row in range(2):
                shapes.plot(
                    windows.sigma,
                    values[:, row, -1],
                    style,
                    color=COLOURS[row],
                    label=rf"$\varphi_{row + 1}$, {aim}",
                )
            for axis, norms, symbol in zip(over_time, kernel_norms(form, kernel), ("a", r"\phi")):
                times = windows.ends if len(form.times) > 1 else np.array([0, math.tau])
                axis.plot(
                    times,
                    np.resize(norms.max(axis=1), len(times)),
                    style,
                    color=COLOURS[0],
                    label=aim,
                )
                axis.set(title=rf"{name}: $\eta_{symbol}(t)$", xlabel="t (s)")
        shapes.set(title=f"{name}: kernels", xlabel="place in the window (s)")
        for axis in (shapes, *over_time):
            axis.legend(frameon=False, fontsize="small")
    save(figure, folder / "kernels.png")


def linear_with_noise(folder: Path) -> None:
    """The output, its prediction, the hidden state and the error, beside the other observer."""
    ours = run(example("linear", noise_std=0.1, duration=30.0))
    theirs = shifted_output_estimates(ours.estimator.model, SHIFTS["linear"], ours.samples)
    measured = np.array([row for row, sample in enumerate(ours.samples) if sample.outputs])
    values = np.array([ours.samples[row].outputs[0] for row in measured])
    held = values[np.searchsorted(measured, np.arange(len(ours.times)), "right") - 1]
    figure, (output, prediction, state, error) = panels(4, height=1.7)
    output.plot(ours.times, ours.truth[:, 0], color="0.7", label="y")
    output.plot(ours.times[measured], values, "k.", markersize=3, label="samples")
    prediction.plot(ours.times, ours.truth[:, 0] - held, color="0.7", label="held sample")
    state.plot(ours.times, ours.truth[:, 1], color="0.8", linewidth=4, label="truth")
    for label, estimates, predicted, colour in (
        (MAZENC, theirs, theirs[:, 0], COLOURS[1]),
        ("modulating functions", ours.estimates, ours.predicted, COLOURS[0]),
    ):
        norms = np.linalg.norm(estimates - ours.truth, axis=1)
        rms = np.sqrt(np.mean(norms[ours.times > 6] ** 2))
        print(f"linear with noise, {label}: RMS error {rms:.3f}")
        curves = (ours.truth[:, 0] - predicted, estimates[:, 1], norms)
        for axis, curve in zip((prediction, state, error), curves):
            axis.plot(ours.times, curve, color=colour, linewidth=1, label=label)
    for axis, label in zip(figure.axes, ("output", "prediction error", "$x_2$", "state error")):
        axis.set(ylabel=label, xlim=(0, 30))
        legend_above(axis)
    error.set(xlabel="time (s)", ylim=(0, 0.6))
    save(figure, folder / "linear.png")


def theorem_bound(result: Run, level: float) -> Array:
    """Theorem 2's bound on the state error with T* in its exponent, for sup |d| = level."""
    estimator = result.estimator
    gains = paper_gains(estimator.model.forms[0], estimator.design.kernels[0])
    horizon, gap = estimator.settings.observer.horizon, estimator.settings.simulation.gap
    first = np.abs(2 * result.truth[:, 0] - result.predicted)[result.times <= horizon + gap].max()
    declared = Declared(0, level, 0)
    return np.array([theorem_2(gains, horizon, declared, gap, first, t)[0] for t in result.times])


def pendulum_bounds(folder: Path) -> None:
    """The error under each disturbance level, with both bounds drawn over it."""
    figure, axes = panels(2, 2, height=2.6)
    for level, axis in zip(LEVELS, axes):
        result = run(
            example("pendulum", disturbance=f"{level}*cos(theta)", initial_state=(1.0, 1.0))
        )
        estimator, times = result.estimator, result.times
        certificate = certify(
            estimator.model.forms[0], estimator.design.kernels[0], estimator.settings.observer
        )
        ours = [
            np.linalg.norm(certificate.bound(0.02, Declared(0, level, 1), t)[1:])
            for t in times[::20]
        ]
        theirs = shifted_output_estimates(estimator.model, SHIFTS["pendulum"], result.samples)
        errors = [np.linalg.norm(x - result.truth, axis=1) for x in (result.estimates, theirs)]
        theorem = theorem_bound(result, level)
        print(
            f"pendulum, H = {level}: peak error after 5 s {errors[0][times > 5].max():.3g} "
            f"({MAZENC}: {errors[1][times > 5].max():.3g}); bound at 10 s: "
            f"age-weighted {ours[-1]:.3g}, Theorem 2 {theorem[-1]:.3g}"
        )
        axis.semilogy(times, errors[1], color=COLOURS[1], linewidth=1, label=MAZENC)
        axis.semilogy(times, errors[0], color=COLOURS[0], label="error")
        axis.semilogy(times[::20], ours, "--", color=COLOURS[0], label="age-weighted bound")
        axis.semilogy(times, theorem, "k:", label="Theorem 2")
        axis.set(title=f"H = {level}", ylim=(1e-2, 300) if level else (1e-8, 300))
    axes[1].legend(fontsize="small", ncol=2, frameon=False)
    for axis in axes[2:]:
        axis.set(xlabel="time (s)")
    for axis in axes[::2]:
        axis.set(ylabel="norm of the state error")
    save(figure, folder / "bounds.png")


def real_limits(folder: Path) -> None:
    """The error after 120 s of periodic sampling, against the gap."""
    figure, axes = panels(1, 2, height=3, share_x=False)
    for name, axis, gaps in zip(SHIFTS, axes, (np.arange(10, 30) / 10, np.arange(4, 30) / 20)):
        errors = []
        for gap in gaps:
            result = run(example(name, {"step": 0.01}, gap=gap, duration=120.0))
            with np.errstate(all="ignore"):
                theirs = shifted_output_estimates(
                    result.estimator.model, SHIFTS[name], result.samples
                )
            errors.append(
                [np.abs(x - result.truth)[-2000:].max() for x in (result.estimates, theirs)]
            )
        for label, final, colour in zip(
            ("modulating functions", MAZENC), np.transpose(errors), COLOURS
        ):
            lost = gaps[~(final < 0.01)]
            print(f"{name}, {label}: convergence is lost at gaps of {lost.tolist()} s")
            axis.semilogy(gaps, np.minimum(final, 1e4), ".-", color=colour, label=label)
        estimator = result.estimator
        limit = certify(
            estimator.model.forms[0], estimator.design.kernels[0], estimator.settings.observer
        ).max_gap
        axis.axvline(limit, color="black", linewidth=0.8, label="max_gap")
        axis.set(title=name, xlabel="gap (s)", ylabel="error after 100 s, cut off at $10^4$")
        axis.legend(frameon=False, fontsize="small")
    save(figure, folder / "limits.png")


if __name__ == "__main__":
    for part in (constants, linear_with_noise, pendulum_bounds, real_limits):
        part(Path(sys.argv[1]))
    print(f"the figures are in {sys.argv[1]}")
