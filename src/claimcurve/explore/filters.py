"""A page's filters, which are data, as the conditions of a slice. No text of theirs becomes SQL but as a literal."""

from __future__ import annotations

import math
import shlex
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

from pydantic import BaseModel, ConfigDict, Field

from claimcurve.db.sqlfiles import quoted_name, quoted_text
from claimcurve.errors import UsageError
from claimcurve.explore.fields import Offered
from claimcurve.results.wording import settings_entry
from claimcurve.slices.columns import SIDES
from claimcurve.slices.conditions import Conditions

Value = str | bool | int | float | None


class Filter(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    column: str
    values: list[Value] | None = Field(default=None, min_length=1, max_length=1000)
    has: str | None = None
    but: bool = False
    least: str | float | None = Field(default=None, alias="from")
    most: str | float | None = Field(default=None, alias="to")

    def in_words(self, field: Offered) -> str:
        if self.values:
            test = " or ".join("empty" if each is None else str(each) for each in self.values)
        elif self.has:
            test = f"with {self.has}"
        else:
            bounds = ("from", self.least), ("up to", self.most)
            test = " ".join(f"{word} {bound}" for word, bound in bounds if bound is not None)
        return f"{field.label} {'not ' * self.but}{test}"


@dataclass(frozen=True)
class Choice:
    """A choice of products is no condition: the other products are then no part of the rest either."""

    conditions: Conditions
    scope: tuple[str, ...]

    @classmethod
    def of(cls, filters: Sequence[tuple[Offered, Filter]], reserved: set[str]) -> Choice:
        """`reserved` are the words that SQL takes for no name."""
        scopes = [each for each in filters if each[0].name == "product" and each[1].values and not each[1].but][:1]
        tests = [(field.side, _test(field, own, reserved)) for field, own in filters if (field, own) not in scopes]
        conditions = Conditions(*(" AND ".join(test for of, test in tests if of == side) for side in SIDES))
        return cls(conditions, tuple(str(name) for _, own in scopes for name in own.values or ()))

    def command(self, *options: object) -> str:
        stated = [(f"--{side}", text) for side, text in vars(self.conditions).items() if text]
        words = [
            *options,
            *(word for each in (*stated, *(("--product", name) for name in self.scope)) for word in each),
        ]
        return " ".join(["claimcurve rates", *(_for_a_shell(str(word)) for word in words)])

    def segment(self, name: str) -> str:
        """As an entry of claimcurve.toml."""
        entry = {"name": name, "product": [*self.scope], **vars(self.conditions)}
        return settings_entry("segments", {key: value for key, value in entry.items() if value})


def _for_a_shell(word: str) -> str:
    """Double quotes keep a condition readable, where they are safe."""
    return f'"{word}"' if "'" in word and not set(word) & set('"$`\\!') else shlex.quote(word)


def _test(field: Offered, own: Filter, reserved: set[str]) -> str:
    is_plain = field.column.isascii() and field.column.isidentifier() and field.column.lower() not in reserved
    name = field.column if is_plain else quoted_name(field.column)
    if own.values:
        literals = [_literal(field, value) for value in own.values if value is not None]
        tests = (
            [f"{name} = {literals[0]}" if len(literals) == 1 else f"{name} IN ({', '.join(literals)})"]
            if literals
            else []
        )
        tests += [f"{name} IS NULL"] * (None in own.values)
        test = tests[0] if len(tests) == 1 else f"({' OR '.join(tests)})"
    elif own.has:
        test = f"contains(lower({name if field.kind == 'text' else f'{name}::VARCHAR'}), {_text(own.has.lower())})"
    else:
        measure = f"TRY_CAST({name} AS DOUBLE)" if field.kind == "text" else name
        bounds = [(sign, bound) for sign, bound in ((">=", own.least), ("<=", own.most)) if bound is not None]
        if not bounds:
            raise UsageError(f"The filter on {field.label} has no values, no text and no range.")
        test = " AND ".join(f"{measure} {sign} {_literal(field, bound, is_bound=True)}" for sign, bound in bounds)
    return f"({test}) IS NOT TRUE" if own.but else test


def _literal(field: Offered, value: Any, is_bound: bool = False) -> str:
    try:
        if field.kind in ("date", "month"):
            return f"DATE '{date.fromisoformat(value)}'"
        if field.kind == "flag":
            return {True: "true", False: "false"}[value]
        if field.kind == "text" and not is_bound:
            return _text(str(value))
        if math.isfinite(number := float(value)):
            return repr(number).removesuffix(".0")
    except (KeyError, TypeError, ValueError):
        pass
    raise UsageError(f"{value!r} is no value that {field.label} can have.")


def _text(text: str) -> str:
    if "\0" in text:
        raise UsageError("A filter's text has a character that no cell can have.")
    return quoted_text(text)
