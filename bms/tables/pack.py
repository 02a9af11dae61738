"""What the pack is."""

ROWS = (
    (
        "chemistry",
        None,
        ("nmc", "nca", "lfp"),
        "Cell chemistry. Changing it loads that preset's voltage and temperature limits.",
    ),
    ("cells", None, (3, 192), "Number of cells in series."),
    ("capacity_ah", None, (0.5, 1000), "Rated capacity of the pack."),
    (
        "probe_roles",
        "c",
        "cbk-",
        "One letter per temperature probe: c on the cells, b on the board, k on a contactor, "
        "- not fitted. The last letter goes for any further probes. At least one must be c.",
    ),
    (
        "probe_failure",
        "no_charge",
        ("no_charge", "warn"),
        "What one failed cell probe does while another still works.",
    ),
    ("rest_current_a", 0.25, (0.01, 5), "The pack is at rest below this. Protection counts any."),
    ("key_input", "on", ("on", "off"), "off for a pack with no key, which is then always on."),
    (
        "ride_while_charging",
        "off",
        ("on", "off"),
        "Drive with a charger plugged in, for solar.",
    ),
    ("cable_cell", 0, (0, 192), "The cell whose sense wires also span a cable. 0 for none."),
    ("cable_uohm", 0, (0, 20000), "That cable's resistance, whose drop is taken off the reading."),
    (
        "sleep_after_s",
        360,
        (0, 86400),
        "Sleep after this long with no key, charger, balancing or console traffic. 0 never sleeps.",
    ),
)

ORDER = ()
