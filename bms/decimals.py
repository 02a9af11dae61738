"""Scaled integers as decimal text and back, without floats."""


def decimal(value: int, places: int, shown: int) -> str:
    """`value` has `places` decimal places; round it to `shown` of them."""
    step = 10 ** (places - shown)
    size = (abs(value) + step // 2) // step
    digits = "%0*d" % (shown + 1, size)
    if shown:
        digits = digits[:-shown] + "." + digits[-shown:]
    return "-" + digits if value < 0 and size else digits


def shortest(value: "int | str", places: int) -> str:
    """Exact, with no trailing zeros. Words pass through."""
    if isinstance(value, str) or not places:
        return str(value)
    return decimal(value, places, places).rstrip("0").rstrip(".")


def parse(text: str, places: int) -> "int | None":
    """The scaled integer, or None unless `text` is a plain number that it can hold exactly."""
    sign = text[:1] if text[:1] in ("-", "+") else ""
    whole, _, fraction = text[len(sign) :].partition(".")
    if not (whole + fraction).isdigit():
        return None
    fraction = fraction.rstrip("0")
    if len(fraction) > places or len(whole) + places > 9:
        return None
    return int(sign + "0" + whole + fraction + "0" * (places - len(fraction)), 10)
