"""What each chemistry sets, and the ranges that it narrows."""

_LITHIUM_ION = {
    "cell_ov_mv": 4230,  # clear of a 4.2 V charger and the monitor's error
    "cell_uv_mv": 3000,
    "cell_damaged_mv": 2000,
    "full_mv": 4150,
    "full_when": "rested",
    "slow_charge_mv": 4170,
    "balance_floor_mv": 3500,
    "balance_from_mv": 0,
    "overload_s": 3,
    "charge_ut_c": 0,
    "charge_ot_c": 45,
    "discharge_ut_c": -20,
    "discharge_ot_c": 60,
}

PRESETS = {
    "nmc": _LITHIUM_ION,
    "nca": _LITHIUM_ION,
    "lfp": {
        "cell_ov_mv": 3680,
        "cell_uv_mv": 2800,
        "cell_damaged_mv": 1500,
        "full_mv": 3620,
        "full_when": "rested",
        "slow_charge_mv": 3600,
        "balance_floor_mv": 3300,
        "balance_from_mv": 3600,
        "overload_s": 5.5,
        "charge_ut_c": 0,
        "charge_ot_c": 45,
        "discharge_ut_c": -10,
        "discharge_ot_c": 60,
    },
}

_LITHIUM_ION_RANGES = {"cell_ov_mv": (3800, 4300), "cell_uv_mv": (2500, 3600)}

RANGES = {
    "nmc": _LITHIUM_ION_RANGES,
    "nca": _LITHIUM_ION_RANGES,
    "lfp": {"cell_ov_mv": (3400, 3800), "cell_uv_mv": (2000, 3100)},
}
