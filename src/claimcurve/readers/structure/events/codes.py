"""The many ways of saying that a row of an event list is a claim, an end or a start."""

import re

import polars as pl

from claimcurve.errors import RefusedFileError
from claimcurve.readers.layouts.outcome_counts import may_tell_survivors
from claimcurve.readers.notes import Notes, listed, quoted
from claimcurve.readers.values.column import STRAY_SHARE, Column, problems_of
from claimcurve.readers.vocabulary import key_of
from claimcurve.settings.sections import EventCodes

_WORDS = {
    "claim": "claims?|f|fail(ure|ed|s)?|repair(ed)?|replace(ment|d)?|event|recurrence|return(ed)?|exact|dead|death"
    "|breakdown|uncensored|ausfall",
    "left": "left(cens(ored|oring|or)?)?|lc|lcens|censoredleft|failed(before|by)|found(failed|dead)|linkszensiert",
    "interval": "interval(cens(ored|oring|or)?)?|ic|icens",
    "end": "e|end(ed)?|end(of)?(service|observation|study|history|test|data|followup)|c|(right)?cens(ored|or|oring)?"
    "|right|rc|s|susp(ension|ended)?|surviv(ed|or|ing|al)|retire(d|ment)|(still)?(running|working|operating|inservice)"
    "|alive|ok|removed|ende|zensiert|(un|not|no|non)fail(ed|ure)|noevent|runout|withdrawn|lost(tofollowup)?",
    "start": "start(ed)?|begin|entry|enter(ed)?|start(of)?(service|observation)|beginn",
}
_FLAGS = {"1": "1", "true": "1", "t": "1", "yes": "1", "y": "1", "0": "0", "false": "0", "no": "0", "n": "0"}
_ENDING_HEADER = re.compile("cens|retire|^end|susp")
_SETTING = 'events = { claim = ["…"], end = ["…"] } under [[files]], with left = ["…"] for failures before an age'
_LETTERS = {"l": "left", "i": "interval", "r": "end"}


def with_codes_read(
    rows: pl.DataFrame, headers: dict[str, str], stated: EventCodes | None, notes: Notes
) -> pl.DataFrame:
    """The rows with `event` as claim, end, start, left or interval. Words that name kinds of failure become modes."""
    if "event" not in rows.columns:
        is_in_mode = "failure_mode" in rows.columns and _has_ends(rows["failure_mode"], stated)
        if not is_in_mode and {"unit_id", "cost"} <= {*rows.columns}:
            return _ended_by_zero_cost(rows, headers, notes)
        if not is_in_mode:
            if alike := [label for label in headers.values() if may_tell_survivors(label)]:
                raise RefusedFileError(
                    f"It has ages, and {quoted(alike[0])} may count units that have not failed. With `sql` under "
                    "[[files]], give the failed and the others each a row, with the columns age, event and quantity."
                )
            raise RefusedFileError(
                "It has ages, but nothing tells which rows are ends of observation. Under [[files]], name the column "
                'as in columns = { event = "…" }; or set events = { end = [""] } if they are those with no mode; or '
                "columns = { event = [] } if every row is a failure."
            )
        rows, headers["event"] = rows.with_columns(event="failure_mode"), headers["failure_mode"]
    text, label = rows["event"], headers["event"]
    told = {code.strip().casefold(): event for event, codes in stated or () for code in codes}
    text = text.fill_null("") if "" in told else text
    codes = {written: _code(written) for written in text.drop_nulls().unique().sort()}
    events = {written: told.get(written.casefold()) or told.get(code or " ") for written, code in codes.items()}
    open_codes = {written: code for written, code in codes.items() if events[written] is None}
    meanings = {code: _word(code, set(codes.values())) for code in open_codes.values()}
    meanings |= {} if told else _flags(rows, codes, label, notes)
    events |= {written: meanings[code] for written, code in open_codes.items()}
    has_end_word = any(event == "end" and (told or _word(codes[w], set())) for w, event in events.items())
    is_mode = label == headers.get("failure_mode")
    others = [w for w, event in events.items() if event is None and (is_mode or re.search(r"[^\W\d]", w))]
    if others and has_end_word and not (stated and stated.claim):
        events |= dict.fromkeys(others, "claim")
        if not is_mode:
            rows = _with_words_as_modes(rows, headers, others, notes)
    values = text.replace_strict(events, default=None, return_dtype=pl.String) if events else text
    if spelled := [f"{quoted(w)} is {event}" for w, event in events.items() if event not in (None, w)]:
        notes.reading["events"] = ", ".join(spelled[:8])
    failed = text.is_not_null() & values.is_null()
    problems = problems_of(Column("event", label, text), text, failed, f"a known event; set {_SETTING}")
    return rows.with_columns(event=values, unreadable=pl.coalesce("unreadable", pl.lit(problems)))


def _has_ends(modes: pl.Series, stated: EventCodes | None) -> bool:
    return stated is not None or any(
        _word(_code(mode), set()) == "end" and len(mode) > 1 for mode in modes.drop_nulls().unique()
    )


def _with_words_as_modes(rows: pl.DataFrame, headers: dict[str, str], words: list[str], notes: Notes) -> pl.DataFrame:
    notes.warnings.append(
        f"In the column {quoted(headers['event'])}, {listed(words)} count as claims, since they are no known end. "
        f"Confirm or change it with {_SETTING}."
    )
    if "failure_mode" in rows.columns or len(words) < 2:
        return rows
    headers["failure_mode"] = headers["event"]
    return rows.with_columns(failure_mode=pl.when(pl.col("event").is_in(words)).then("event"))


def _code(written: str) -> str:
    return written.removesuffix(".0") if re.fullmatch(r"-?\d(\.0)?", written) else re.sub(r"[\W_]", "", written.lower())


def _word(code: str, codes: set[str]) -> str | None:
    if code == "s" and "e" in codes:  # beside E for end, S is a start and no suspension
        return "start"
    if code in _LETTERS and codes & {"l", "i"} and "r" in codes:
        return _LETTERS[code]
    return next((event for event, words in _WORDS.items() if re.fullmatch(words, code)), None)


def _flags(rows: pl.DataFrame, codes: dict[str, str], label: str, notes: Notes) -> dict[str, str | None]:
    """The meaning of 0 and 1, true and false, and the like. It depends on the header, and on the tool that wrote it."""
    present = set(codes.values())
    _refuse_counts(rows["event"], codes, label)
    if "-1" in present:
        return _with_minus_one(rows, codes, label, notes)
    flags = _FLAGS | ({"f": "0"} if "t" in present else {})
    if "2" in present and "0" not in present and "3" not in present and "1" in present:
        flags, usual_end, is_sure = {"1": "0", "2": "1"}, "0", False  # R's Surv: 1 is censored, 2 an event
    elif _ENDING_HEADER.search(key := key_of(label)):
        # JMP marks censored rows with 1; R's `cens` and Minitab's retirement column mark them with 0.
        usual_end = "0" if key in ("cens", "failureretirement") else "1"
        is_sure = key in ("censored", "retired", "endservice") or not present & {"0", "1"}
    else:
        usual_end, is_sure = "0", True
    if not present & flags.keys():
        return {}
    written_as = {flag: [text for text, code in codes.items() if flags.get(code) == flag] for flag in "01"}
    may_tell = not is_sure and all(written_as.values())
    closing = [flag for flag in "01" if may_tell and _closes_histories(rows, pl.col("event").is_in(written_as[flag]))]
    end = closing[0] if len(closing) == 1 else usual_end
    if not is_sure and len(closing) != 1:
        shown = next(code for code, flag in flags.items() if flag == end)
        notes.warnings.append(
            f"In the column {quoted(label)}, {shown} is read as an end of observation and the other code as a claim; "
            f"tools differ on this. To be sure, set {_SETTING}."
        )
    return {code: "end" if flag == end else "claim" for code, flag in flags.items()}


def _refuse_counts(cells: pl.Series, codes: dict[str, str], label: str) -> None:
    """Numbers above 1 may be counts, modes or kinds of censoring. A stray one only costs its row."""
    values = {text: int(code) for text, code in codes.items() if code.isdecimal() and len(code) < 10}
    numbers, above = sorted({*values.values()}), cells.is_in([text for text, n in values.items() if n > 1]).sum()
    if numbers != [1, 2] and above > max(1, STRAY_SHARE * len(cells)):
        raise RefusedFileError(
            f"The column {quoted(label)} has {listed(map(str, numbers))}, which may be codes or counts. If they are "
            f"codes, set {_SETTING}. If they count failures, reshape the file with `sql`, so that it has a row for the "
            "failed and one for the others, with the columns age, event and quantity."
        )


def _with_minus_one(rows: pl.DataFrame, codes: dict[str, str], label: str, notes: Notes) -> dict[str, str | None]:
    """SAS ends a history with -1. MATLAB and others write it for a left-censored row, beside 0 for a failure."""
    present, is_censoring = set(codes.values()), _ENDING_HEADER.search(key_of(label)) is not None
    is_marked = pl.col("event").is_in([text for text, code in codes.items() if code == "-1"])
    if "0" not in present and (not is_censoring or "unit_id" in rows.columns or "1" not in present):
        return {"-1": "end", "1": "claim"}
    if "0" not in present or not is_censoring or _closes_histories(rows, is_marked):
        raise RefusedFileError(
            f"In the column {quoted(label)}, -1 may be an end of observation or a failure before that age; tools "
            f"differ on this. Set {_SETTING}."
        )
    notes.warnings.append(
        f"In the column {quoted(label)}, -1 is read as a failure before that age, 0 as one at it, and 1 as an end; "
        'tools differ on this. Confirm it with events = { left = ["-1"], claim = ["0"], end = ["1"] } under [[files]].'
    )
    return {"-1": "left", "0": "claim", "1": "end"}


def _closes_histories(rows: pl.DataFrame, marked: pl.Expr) -> bool:
    """Whether each unit has just one marked row, at its highest age."""
    if "unit_id" not in rows.columns or rows.is_empty():
        return False
    closes = (marked.sum() == 1) & (pl.col("age").filter(marked).max() == pl.col("age").max())
    return rows.drop_nulls(["unit_id", "age"]).group_by(unit_columns(rows)).agg(closes=closes)["closes"].all()


def unit_columns(rows: pl.DataFrame) -> list[str]:
    return [name for name in ("product", "unit_id") if name in rows.columns]


def _ended_by_zero_cost(rows: pl.DataFrame, headers: dict[str, str], notes: Notes) -> pl.DataFrame:
    """JMP's recurrence tables have no event column: a cost of 0 ends a unit's history, and 1 just counts a claim."""
    is_end = pl.col("cost") == 0
    if not rows.is_empty() and not _closes_histories(rows, is_end):
        raise RefusedFileError(
            "It has ages but no column of events, and its units do not each end in one row with a cost of 0. "
            'Add a column "event" with claim or end, or name a date with `columns` under [[files]].'
        )
    notes.reading["events"] = f"a {quoted(headers['cost'])} of 0 is an end, any other a claim"
    rows = rows.with_columns(event=pl.when(is_end).then(pl.lit("end")).otherwise(pl.lit("claim")))
    headers["event"] = headers["cost"]
    if rows["cost"].cast(pl.Float64).is_in([0.0, 1.0]).all():
        del headers["cost"]
        return rows.drop("cost")
    return rows
