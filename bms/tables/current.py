"""Current limits."""

ROWS = (
    ("charge_oc_a", 100, (0.1, 350), "Highest lasting charge current."),
    ("regen_oc_a", 0, (0, 350), "Highest current while braking. 0 follows charge_oc_a."),
    ("discharge_oc_a", 310, (0.1, 350), "Highest lasting discharge current."),
    ("short_circuit_a", 360, (1, 400), "A discharge above this opens the pack at once."),
    (
        "overload_s",
        3,
        (0.25, 30),
        "How long either current may exceed its limit. The allowance refills 8 times slower.",
    ),
    ("regen_overload_s", 0, (0, 30), "The same for regen_oc_a. 0 follows overload_s."),
    (
        "regen_pulse_s",
        4,
        (0, 30),
        "How long regeneration may last while the pack is too cold or too hot to charge.",
    ),
)

ORDER = (("discharge_oc_a", "short_circuit_a", 0.1),)
