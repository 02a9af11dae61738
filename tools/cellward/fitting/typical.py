"""Profiles from typical figures. No measurement stands behind them; a fit starts from them."""

import numpy as np
from scipy.interpolate import PchipInterpolator

from cellward.fitting.profiles import OCV_POINTS, POINTS, TERMS, Profile

# Rested volts after a discharge, by per cent of charge, with a graphite anode.
_LAYERED_OXIDE = {0: 2.85, 2: 3.1, 5: 3.27, 10: 3.37, 20: 3.48, 50: 3.7, 80: 3.99, 100: 4.18}
_LFP = {
    **{0: 2.5, 2: 2.9, 4: 3.08, 6: 3.16, 8: 3.195, 10: 3.205, 15: 3.215, 20: 3.24},
    **{25: 3.255, 30: 3.27, 35: 3.282, 40: 3.287, 50: 3.29, 60: 3.293, 65: 3.298},
    **{70: 3.312, 75: 3.326, 80: 3.33, 90: 3.333, 96: 3.336, 98: 3.35, 100: 3.45},
}


def typical(chemistry: str) -> Profile:
    curve = _LFP if chemistry == "lfp" else _LAYERED_OXIDE
    at_25c = np.outer([0.04, 0.015, 0.02, 0.02, 0.02], np.ones(POINTS))
    at_25c[:4, :4] *= [2, 1.4, 1.15, 1.05]
    return Profile(
        chemistry=chemistry,
        capacity_ah=None,
        error_v=0.12,  # the filter is to trust it little
        hysteresis_v=0.025 if chemistry == "lfp" else 0,
        ocv_v=PchipInterpolator(list(curve), list(curve.values()))(np.linspace(0, 100, OCV_POINTS)),
        cold_shift_v=np.zeros(POINTS),
        at_25c=at_25c,
        per_cold=np.outer([0.25, 1.2, 0.7, 0.7, 0.8], np.ones(POINTS)),
        per_cold_squared=np.full(len(TERMS), 0.03),
    )
