"""The curve of the temperature probes, where a board offers more than a B value."""

ROWS = (
    (
        "probe_curve",
        "beta",
        ("beta", "steinhart"),
        "beta uses probe_beta. steinhart is the Steinhart-Hart curve through the four resistances.",
    ),
    ("probe_0c_ohm", 27280, (10000, 100000), "Resistance of a probe at 0 degC."),
    ("probe_25c_ohm", 10000, (4000, 25000), "Resistance of a probe at 25 degC."),
    ("probe_50c_ohm", 4160, (1000, 12000), "Resistance of a probe at 50 degC."),
    ("probe_80c_ohm", 1668, (300, 6000), "Resistance of a probe at 80 degC."),
)

ORDER = ()
