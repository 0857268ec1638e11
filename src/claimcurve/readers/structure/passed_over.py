"""One rule for the columns that hold no field: any that may be a count, an end of cover or censoring is named."""

import re

import polars as pl

from claimcurve.readers.layouts.known import Layout
from claimcurve.readers.layouts.mapping import all_labels_named
from claimcurve.readers.layouts.outcome_counts import may_tell_survivors
from claimcurve.readers.notes import quoted
from claimcurve.readers.structure.grid import Grid
from claimcurve.readers.values.date_spellings import spelling_of
from claimcurve.readers.values.dates import holds_dates
from claimcurve.readers.values.text import tidy
from claimcurve.readers.values.times import TIME
from claimcurve.readers.vocabulary import key_of
from claimcurve.settings.durations import DAYS_IN

ROWS_JUDGED = 2000  # spread over the file
_MOSTLY = 0.8
_COUNT = (
    "quantit|^(?:unit|item|piece|pcs|stk|n|num|wt|wgt)s?$|(?<!dis)(?<!ac)counts?$|^count(?!r|y|er)|^freq|multiplicity"
    "|^(?:no?|total)?(?:unit|item|piece|fail|event|return|claim|repair|machine|vehicle|device|system|case|obs)[a-z]*s$"
    "|^no?(?:fail|event|risk|cens|susp|ship|sold|return)|^(?:units?)?(?:shipped|sold|returned|installed)$"
    "|(?:lot|batch|fleet|group|sample)size|menge|anzahl|stuck|cantidad|aantal|^qte$"
)
_NO_COUNT = (
    "part|labou?r|hour|price|cost|amount|page|cycle|cylinder|core|cpu|gpu|proc|line|door|seat|axle|prior|previous"
)
_COVER = "warrant|guarant|garant|cover|expir|valid(?:to|until|thr)|^term(?:months|years|days)?$|^eow$|protection"
_NO_COVER = "start|begin|from|cost|amount|price|claim|code|id$|no$|type|flag|provision|accrual|percent|recover"
_END_OF_OBSERVATION = (
    "cens|trun(?!k)|suspen|retir|scrap|remov|withdr|decommis|dispos|writ(?:e|ten)off|^(?:date)?(?:end|exit)(?:date|time)?$"
    "|last(?:seen|contact|known|followup|insp)|^(?:left|right|lower|upper)(?:bound|limit|time|age)?$"
)
_UPPER_BOUND = "(?:time|t|age)(?:2|u|upper|right|end)|(?:upper|right)(?:bound|limit|time|age)?"
_FAILURE_FLAG = (
    "^(?:is|has|machine)?(?:fail(?:ed|ure)?|event|dead|alive|surviv[a-z]+|observed|delta)(?:flag|indicator)?$"
)
FLAGS = ["0", "1", "-1", "true", "false", "yes", "no", "y", "n"]
_CENSORING_WORDS = "^(?:(?:left|right|interval)[ _-]?)?cens|^suspen|^interval$"
_DAYS_A_YEAR = float(DAYS_IN["years"])
_FEWEST_ENDS = 3  # that lie whole years after their sales, to be no chance


def warn_of_passed_over(rows: pl.DataFrame, headers: dict[str, str], grid: Grid, layout: Layout) -> None:
    """A column is left alone where a warning has named it, or the settings have."""
    kind, rule = layout.kind, grid.rule
    if kind not in ("units", "claims", "events", "nevada"):
        return
    used = {label for name, label in headers.items() if not name.startswith("x_")}
    for named in (*rule.columns.values(), rule.unused or ()):
        used.update(all_labels_named(named, grid.header.labels))
    sample = rows.gather_every(max(1, len(rows) // ROWS_JUDGED))
    for name, label in headers.items():
        if name.startswith("x_") and label not in used and not any(quoted(label) in w for w in grid.notes.warnings):
            doubt = _count(rows, name, label, layout.name, grid) or _end(sample, name, label, kind, grid)
            if doubt := doubt or _upper_bound(sample, name, headers, kind) or _censoring(sample, name, label, kind):
                way_out = f"If not, unused = [{quoted(label)}] under [[files]] says so."
                grid.notes.warnings.append(f"{quoted(label)} is passed over, though it may be {doubt} {way_out}")


def _numbers(text: pl.Series) -> pl.Series | None:
    """Where most of its filled cells are numbers, with or without a unit."""
    numbers = text.str.extract(r"^(-?[0-9][0-9,]*(?:\.[0-9]*)?)(?: ?[A-Za-z]{1,6})?$").str.replace_all(",", "")
    return numbers.cast(pl.Float64).drop_nulls() if numbers.count() > _MOSTLY * text.count() else None


def _count(rows: pl.DataFrame, name: str, label: str, layout: str, grid: Grid) -> str | None:
    key, has_id = key_of(label), "unit_id" in rows.columns
    is_named = (re.search(_COUNT, key) or may_tell_survivors(label)) and not re.search(_NO_COUNT, key)
    is_named = is_named or (layout == "events" and key.endswith("weight"))
    may_look_it = not has_id and "quantity" not in rows.columns and not re.search(_NO_COUNT, key)
    is_settled = "quantity" in grid.rule.columns and not may_tell_survivors(label)
    if is_settled or not (is_named or may_look_it) or (numbers := _numbers(rows[name])) is None:
        return None
    if not (numbers > 1).any() or not ((numbers % 1 == 0) & (numbers >= 0)).all():
        return None
    if not is_named and not ((numbers == 1).sum() >= len(rows) / 4 and (numbers > 4).any()):
        return None
    if "quantity" in rows.columns or may_tell_survivors(label) or (has_id and layout == "events"):
        return f"a count, which adds up to {numbers.sum():,.0f}. If it matters, reshape the file with `sql`."
    what = "units" if layout in ("units", "events") else "claims"
    return (
        f"a count: {numbers.sum():,.0f} {what} on {len(rows):,} rows, which now count once each. If each row stands "
        f"for that many {what}, set columns = {{ quantity = {quoted(label)} }}."
    )


def _end(sample: pl.DataFrame, name: str, label: str, kind: str, grid: Grid) -> str | None:
    key, text = key_of(label), sample[name]
    is_named = bool(re.search(_COVER, key)) and not re.search(_NO_COVER, key)
    if {"warranty_end_date", "age_limit"} & grid.rule.columns.keys() or not (is_named or kind == "units"):
        return None
    if holds_dates(text) and (is_named or _lies_whole_years_later(sample, name)):
        if kind == "units" and "unit_id" in sample.columns and "warranty_end_date" not in sample.columns:
            return f"the end of cover. If it is, set columns = {{ warranty_end_date = {quoted(label)} }}."
    elif not is_named or (numbers := _numbers(text)) is None or not (numbers > 1).any():
        return None
    return "a limit of cover. If it is, give the units their age_limit or usage_limit, or state it under [warranty]."


def _lies_whole_years_later(sample: pl.DataFrame, name: str) -> bool:
    if "in_service_date" not in sample.columns:
        return False
    pairs = sample.select("in_service_date", pl.col(name).str.replace(TIME, "${1}")).drop_nulls().head(50).rows()
    spellings = [(sold, spelling_of(day)) for sold, day in pairs]
    fits = [
        any(days > 0 and abs(days - max(round(days / _DAYS_A_YEAR), 1) * _DAYS_A_YEAR) < 2.5 for days in spans)
        for sold, each in spellings
        for spans in [[(moment.date() - sold).days for moment in (each.moment, *each.by_order.values()) if moment]]
    ]
    return sum(fits) >= max(_MOSTLY * len(fits), _FEWEST_ENDS)


def _upper_bound(sample: pl.DataFrame, name: str, headers: dict[str, str], kind: str) -> str | None:
    is_named = kind == "events" and re.fullmatch(_UPPER_BOUND, key_of(headers[name]))
    if not is_named or not (text := tidy(sample[name])).count() or _numbers(text) is None:
        return None
    bounds = f"sound_age = {quoted(headers['age'])}, age = {quoted(headers[name])}"
    return f"where the interval of a failure ends. If it is, set columns = {{ {bounds} }}."


def _censoring(sample: pl.DataFrame, name: str, label: str, kind: str) -> str | None:
    key, text = key_of(label), sample[name]
    words = text.drop_nulls().unique().str.to_lowercase()
    is_flag = len(words) > 1 and words.is_in(FLAGS).all()
    is_named = re.search(_END_OF_OBSERVATION, key) is not None
    if is_named and not is_flag and holds_dates(text):
        if kind == "units" and "end_date" not in sample.columns:
            return f"the end of observation. If it is, set columns = {{ end_date = {quoted(label)} }}."
        is_named = "cens" in key or kind != "claims"
    elif is_named:
        is_named = is_flag or (kind != "claims" and _numbers(text) is not None)
    has_words = len(words) > 1 and (
        words.str.contains(_CENSORING_WORDS).any() or (kind == "events" and words.is_in(["left"]).any())
    )
    is_code = kind == "events" and len(words) > 1 and words.is_in(FLAGS[:3]).all() and "-1" in words
    if is_named or has_words or is_code or (is_flag and re.search(_FAILURE_FLAG, key)):
        return "a kind of censoring. If it is, have `sql` turn it into the product's own columns, or leave rows out."
    return None
