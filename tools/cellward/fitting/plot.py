"""A picture of a fit: the curve, the resistance, each log beside the model, and the error."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from cellward.fitting import model
from cellward.fitting.fit import Fit


def save(fit: Fit, path: Path) -> None:
    profile = fit.profile
    assert profile.capacity_ah
    figure = Figure(figsize=(13, 8), layout="constrained")
    figure.suptitle(f"{profile.chemistry}, {profile.capacity_ah:.3g} Ah")
    (logs, curve), (errors, resistance) = figure.subplots(2, 2, width_ratios=(2, 1), sharex=True)

    for each in fit.comparisons:
        soc, label = 100 * each.rounds.soc, f"{each.name}: {each.rms_mv:.0f} mV rms"
        logs.plot(soc, each.rounds.volts, color="0.7", linewidth=1.5, zorder=1)
        logs.plot(soc, each.rounds.volts + each.error_v, linewidth=0.5)
        errors.plot(soc, 1000 * each.error_v, linewidth=0.6, label=label.replace("$", ""))
    logs.set(title="Logs (grey) and model, as 10 s means", ylabel="V")
    errors.set(title="Model less log", ylabel="mV", xlabel="charge, %", ylim=(-100, 100))
    errors.legend(fontsize="x-small", ncols=2, loc="upper right")

    curve.plot(np.linspace(0, 100, len(profile.ocv_v)), profile.ocv_v)
    curve.set(title="Rested voltage", ylabel="V")
    for temp_c in (-20, 0, 25, 40):
        cold = model.cold_of(np.array(temp_c))
        growth = profile.per_cold * cold + profile.per_cold_squared[:, None] * cold**2
        mohm = 1000 * (profile.at_25c * np.exp(growth))[:4].sum(axis=0) / profile.capacity_ah
        resistance.semilogy(np.linspace(0, 100, len(mohm)), mohm, label=f"{temp_c} °C")
    resistance.set(title="Resistance to a small, lasting current", ylabel="mΩ", xlabel="charge, %")
    resistance.legend()
    for axes in figure.axes:
        axes.grid(alpha=0.3)
    figure.savefig(path, dpi=100)
