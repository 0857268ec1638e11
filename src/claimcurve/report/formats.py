"""Numbers, dates and lists as the page's templates write them."""

from collections.abc import Callable
from datetime import date
from typing import Any
from urllib.parse import quote, urlencode

from claimcurve.analyses.wording import roughly
from claimcurve.results.wording import (
    NO_VALUE,
    Number,
    about,
    campaign_in_words,
    counted,
    defect_outlook,
    fix_in_words,
    percent,
    some,
    whole,
)


def cents(value: Number | None) -> str:
    return NO_VALUE if value is None else f"{value:,.2f}".replace("-", "−")


def signed(value: Number) -> str:
    return "+" * (round(value) > 0) + whole(value)


def brief(value: Number) -> str:
    """For a headline: millions and billions to three digits."""
    for size, name in ((1e9, "billion"), (1e6, "million")):
        if abs(float(value)) >= 0.9995 * size:
            scaled = float(value) / size
            return f"{scaled:,.{2 - (abs(scaled) >= 10) - (abs(scaled) >= 100)}f} {name}".replace("-", "−")
    return whole(value)


def day(value: date) -> str:
    return f"{value.day} {value:%B %Y}"


def address(product: str, section: str, mode: str | None = None) -> str:
    """Of a view of the page."""
    view = {"product": product, "mode": mode if mode != "(all)" else None, "section": section}
    return "#" + urlencode({name: value for name, value in view.items() if value}, quote_via=quote)


FILTERS: dict[str, Callable[..., Any]] = {
    each.__name__: each
    for each in (
        *(whole, cents, roughly, about, signed, brief, percent, counted, day, address, some),
        *(defect_outlook, fix_in_words, campaign_in_words),
    )
}
