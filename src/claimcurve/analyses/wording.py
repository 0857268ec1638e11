"""Numbers and lists as they are written in a sentence."""

import math

_MOST_NAMED = 5


def rounded(value: float, digits: int = 4) -> str:
    """To so many significant digits, but with every whole digit, and an exponent only at the extremes."""
    if value and not 1e-6 <= abs(value) < 1e15:
        return f"{value:.{digits}g}"
    decimals = max(0, digits - 1 - math.floor(math.log10(abs(value)))) if value else 0
    text = f"{value:,.{decimals}f}"
    return text.rstrip("0").rstrip(".") if decimals else text


def roughly(value: float) -> str:
    """To three digits, which is all that a saving is known to."""
    return rounded(float(f"{value:.3g}")).replace("-", "−")


def percent(share: float) -> str:
    return f"{rounded(100 * share, digits=2 if share < 0.1 else 3)}%"


def some_of(names: list[str]) -> str:
    return ", ".join(names[:_MOST_NAMED]) + (", …" if len(names) > _MOST_NAMED else "")
