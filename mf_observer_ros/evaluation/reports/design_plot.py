"""A channel's kernel, its gains, and its certificate, as a picture."""

import numpy as np
from matplotlib.figure import Figure

from mf_observer_ros.design.certificate import certify
from mf_observer_ros.design.gains import kernel_norms, outside_theorem, paper_gains
from mf_observer_ros.design.ladder import ORDERS, SPANS, design_ladder
from mf_observer_ros.design.windows import examined_windows
from mf_observer_ros.estimation.estimator import Estimator
from mf_observer_ros.evaluation.reports.figures import panels


def design_figure(estimator: Estimator, channel: int) -> Figure:
    """Four panels: phi, the weights across the window, the gains over time, and the loop gain."""
    if channel in estimator.self_tuning and not estimator.model.formulas:
        return _ladder_figure()
    form, kernel = estimator.model.forms[channel], estimator.design.kernels[channel]
    windows = examined_windows(form, kernel.horizon)
    sigma = windows.sigma
    figure, (shape, across, over_time, loop) = panels(2, 2, height=3.0, share_x=False)
    for index, values in enumerate(kernel.values(sigma)[:, :, -1].T):
        shape.plot(sigma, values, label=rf"$\varphi_{index + 1}$")
    shape.set(title="Kernel", xlabel="place in the window (s)")
    times = windows.ends if len(form.times) > 1 else np.array([0.0, kernel.horizon])
    names = (("L", "a"), ("B", r"\phi"), ("E", "d"))
    for norms, (operator, index_name) in zip(kernel_norms(form, kernel), names):
        across.plot(sigma, norms.max(axis=0), label=rf"$|{operator}^*\varphi|$")
        over_time.plot(
            times, np.resize(norms.max(axis=1), len(times)), label=rf"$\eta_{index_name}$"
        )
    across.set(title="Weights, at the worst time", xlabel="place in the window (s)")
    over_time.set(title="Gains over time", xlabel="t (s)", ylim=(0, None))

    certificate = certify(form, kernel, estimator.design.filters[channel])
    loop.set(title="Loop gain: certified under 1", xlabel="largest gap (s)", ylim=(0, 1.4))
    loop.axhline(1, color="black", linewidth=0.8, label="limit")
    if certificate.max_gap > certificate.weighted_gap:
        loop.axvline(certificate.max_gap, color="black", linestyle="--", label="near-exact")
    if certificate.weighted_gap:
        gaps = np.linspace(0.0, 1.3 * min(certificate.weighted_gap, 10 * kernel.horizon), 21)
        loop.plot(gaps, list(map(certificate.loop_gain, gaps.tolist())), label="age-weighted")
        if not outside_theorem(form):
            loop.plot(gaps, gaps * paper_gains(form, kernel).rate, label="Theorem 2")
    for axis in (shape, across, over_time, loop):
        axis.legend(frameon=False)
    return figure


def _ladder_figure() -> Figure:
    """What a self-tuning joint chooses among: one rung's velocity taps, and all rungs' noise."""
    figure, (shape, noise) = panels(1, 2, height=3.0, share_x=False)
    taps = design_ladder().unitary[:, :, 1]
    for order, spans, rungs in zip(ORDERS, SPANS.T, taps.swapaxes(0, 1)):
        shape.plot(rungs[3, : spans[3]], ".-", label=f"order {order}")
        noise.loglog(spans, np.linalg.norm(rungs, axis=1), "o-", label=f"order {order}")
    shape.set(title="Velocity taps of the fourth rung", xlabel="samples ago", ylabel="1 / gap")
    noise.set(title="Velocity noise", xlabel="horizon (samples)", ylabel="sensor's noise / gap")
    shape.legend(frameon=False)
    return figure
