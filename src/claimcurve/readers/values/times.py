"""The time of day after a date. Only `updated_at` uses it: any other date is the one written, whatever its zone."""

import re

import polars as pl

_ZONE_HOURS = {
    "z": 0,
    "utc": 0,
    "gmt": 0,
    "uhr": 0,
    "wet": 0,
    "bst": 1,
    "cet": 1,
    "cest": 2,
    "eet": 2,
    "eest": 3,
    "jst": 9,
    "edt": -4,
    "est": -5,
    "cdt": -5,
    "cst": -6,
    "mdt": -6,
    "mst": -7,
    "pdt": -7,
    "pst": -8,
    "ist": 5.5,
    "aest": 10,
    "aedt": 11,
}
# The first group is the date's last digit, which stays when the time is cut off.
TIME = (
    r"(?i)([0-9])(?:[T:_-]|,?\s+(?:at\s+)?)(?P<hour>[0-9]{1,2})"
    r"(?::(?P<minute>[0-9]{2})(?::(?P<second>[0-9]{2}(?:[.,][0-9]+)?))?"
    r"|\.(?P<dotted_minute>[0-9]{2})\.(?P<dotted_second>[0-9]{2}(?:\.[0-9]+)?))"
    rf"(?:\s*(?P<half>[ap])\.?m\b\.?)?(?:\s*(?P<zone>{'|'.join(_ZONE_HOURS)})\b)?"
    r"(?:\s*(?P<sign>[+-])(?P<zone_hours>[0-9]{1,2}):?(?P<zone_minutes>[0-9]{2})?)?"
)


def iso_moments(cells: pl.Series, example: str) -> pl.Series:
    """In UTC, the timestamps that are written like the example; null for the others."""
    zone = "%#z" if re.search(r"(Z|[+-]\d\d(:?\d\d)?)$", example) else ""
    layout = f"%Y-%m-%d{'T' if 'T' in example else ' '}%H:%M:%S%.f{zone}"
    return cells.str.to_datetime(layout, time_unit="us", strict=False, cache=False).dt.replace_time_zone(None)


def since_midnight_utc(text: pl.Series) -> pl.Series:
    """How long after the start of its date in UTC each timestamp is."""

    def number(*groups: str) -> pl.Expr:
        return pl.coalesce(groups).str.replace(",", ".", literal=True).cast(pl.Float64).fill_null(0)

    half = pl.col("half").str.to_lowercase()
    hour = pl.when(half.is_null()).then(number("hour")).otherwise(number("hour") % 12 + 12 * (half == "p"))
    offset = (number("zone_hours") + number("zone_minutes") / 60) * pl.when(pl.col("sign") == "-").then(-1).otherwise(1)
    hours = {zone: float(ahead) for zone, ahead in _ZONE_HOURS.items()}
    named = pl.col("zone").str.to_lowercase().replace_strict(hours, default=0.0)
    minutes = 60 * (hour - offset - named) + number("minute", "dotted_minute")
    seconds = 60 * minutes + number("second", "dotted_second")
    parts = text.str.extract_groups(TIME).struct.unnest()
    return parts.select((seconds * 1e6).round().cast(pl.Int64).cast(pl.Duration("us"))).to_series()
