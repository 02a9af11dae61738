"""A daisy chain of LTC6804-1 or LTC6811-1 cell monitors."""

ROWS = (
    ("chain_chips", 0, (0, 16), "Chips in the chain. 0 is the fewest that take the cells."),
    (
        "chain_inputs",
        "split",
        ("split", "bottom"),
        "A chip with under 12 cells has them split between its halves, or on its lowest inputs.",
    ),
    (
        "divider_scale",
        0,
        (0, 6),
        "Range of the link, inlet and insulation inputs, in steps of 32 cells. 0 follows cells.",
    ),
    ("probe_beta", 3435, (2500, 5000), "B value of the 10 kohm temperature probes."),
)

ORDER = ()
