"""One version of the published results, and the page's questions about it."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import asdict
from functools import cached_property, lru_cache
from pathlib import Path
from textwrap import shorten
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field

from claimcurve.db.reading import reading
from claimcurve.errors import UsageError
from claimcurve.explore.answers import Answer, Asking
from claimcurve.explore.claims import Listed
from claimcurve.explore.fields import Offered, field_named, offered_fields, values_of
from claimcurve.explore.filters import Choice, Filter
from claimcurve.pipeline.slicing.tables import SliceTables
from claimcurve.report.catalogue import make_catalogue
from claimcurve.report.page import product_page, report_page
from claimcurve.results.privacy import withheld_cells
from claimcurve.schema import TABLES
from claimcurve.slices.alerts import claims_meeting
from claimcurve.slices.published import PublishedFleet
from claimcurve.slices.selection import Selection
from claimcurve.slices.similar import SimilarClaims
from claimcurve.store.workspace import Workspace

# What the engineer's sections draw, and what their titles go by.
_OF_FAILURES = (
    *("products", "units", "claims", "usage_readings", "curve_steps", "system_steps", "risk_sets", "power_law_fits"),
    *("cohort_rates", "mcf_by_group", "risk_factors", "alerts", "watch_list", "failure_models", "rate_effects"),
    *("change_effects", "claim_forecast", "first_failure_curve", "first_failure_fits", "time_scale_fits"),
    "impact_curves",
)
_LEVELS = ("system", "subsystem", "failure_mode")
_PRODUCTS_KEPT, _LONGEST_NAME = 8, 100


class Question(BaseModel):
    model_config = ConfigDict(extra="forbid")

    filters: list[Filter] = Field(default_factory=list, max_length=50)
    split: str | None = None
    at: list[int] | None = None
    column: str = "product"
    has: str | None = None
    first: int = Field(default=0, ge=0, lt=2**40)
    order: Literal["latest", "costliest", "youngest"] = "latest"
    product: str | None = None
    brief: bool = False
    like: str | None = Field(default=None, max_length=4000)


def version_of(database: Path) -> str:
    """A refresh puts a new file in the old one's place."""
    found = database.stat()
    return f"{found.st_ino}-{found.st_mtime_ns}"


class Session:
    """Not for two threads at once."""

    def __init__(self, database: Path) -> None:
        self.database = database
        with ExitStack() as held:
            self.version = version_of(database) if database.is_file() else ""
            self.connection = held.enter_context(reading(database))
            self.fleet = PublishedFleet(self.connection)
            self._withheld = [*withheld_cells(self.connection).get("claims", ())]
            self.fields = offered_fields(self.fleet, self._withheld)
            self.close = held.pop_all().close
        words = self.connection.execute(
            "select keyword_name from duckdb_keywords() where keyword_category != 'unreserved'"
        )
        self._reserved = {word for (word,) in words.fetchall()}
        self._similar = SimilarClaims(self.fleet)
        self._product_page = lru_cache(_PRODUCTS_KEPT)(self._worked_out)

    @cached_property
    def page(self) -> str:
        workspace = Workspace.at(self.database.parent)
        return report_page(
            self.connection, [], workspace.cache if workspace.cache.is_dir() else None, live=self.version
        )

    def offered(self, _: Question) -> list[dict[str, Any]]:
        return [*map(asdict, self.fields.values())]

    def values(self, question: Question) -> Answer:
        return values_of(self.fleet, self._field(question.column), question.has)

    def answer(self, question: Question) -> Answer:
        choice = self._choice(question.filters)
        has_notes = "description" in self.fields or "claims.description" in self.fields
        chosen, has_no_units = self._listed(question).chosen, self._has_no_units(choice)
        alone = int((chosen & (self.fleet.unit_of_claims < 0)).sum())
        listed = {"has_notes": has_notes, "has_units": not has_no_units, "claims_alone": alone}
        if has_no_units:
            return listed
        split = self._field(question.split) if question.split else self._usual_split(question.filters)

        def narrowed(values: list[Any]) -> Selection:
            shown = [each if isinstance(each, int | float | None) else str(each) for each in values]
            return self._selection(self._choice([*question.filters, Filter(column=split.name, values=shown)]))

        answer = Asking(self._selection(choice), choice).answer(split, question.at, narrowed)
        name = shorten(", ".join(each.in_words(self._field(each.column)) for each in question.filters), _LONGEST_NAME)
        return answer | listed | {"name": name, "segment": choice.segment(name) if question.filters else None}

    def claims(self, question: Question) -> Answer:
        return self._listed(question).page(question.first)

    def claims_csv(self, question: Question) -> bytes:
        return self._listed(question).as_csv()

    def _listed(self, question: Question) -> Listed:
        choice = self._choice(question.filters)
        chosen = claims_meeting(self.fleet, choice.conditions, [*choice.scope])
        return Listed(self._similar, chosen, question.order, question.like, self._withheld)

    def _has_no_units(self, choice: Choice) -> bool:
        return {*choice.scope} <= {*self.fleet.lone_products} if choice.scope else not self.fleet.bases

    def product(self, question: Question) -> dict[str, str]:
        """By default, the one with the most claims in the slice."""
        choice = self._choice(question.filters)
        selection = self._selection(choice)
        name = question.product or max(selection.products, key=lambda each: selection.totals([each])["claims"])
        if name in self.fleet.bases and name not in selection.products:
            raise UsageError(
                f"The filters leave no unit of {name}. Choose another product above, such as {selection.products[0]}."
            )
        return self._product_page(Choice(choice.conditions, (name,)), question.brief)

    def _worked_out(self, choice: Choice, is_brief: bool) -> dict[str, str]:
        tables, [name] = SliceTables(self._selection(choice)), choice.scope
        with tables.connection:
            tables.sketch(_OF_FAILURES if is_brief else TABLES)
            return product_page(tables.connection, name, self._colours.get(name, {}))

    @cached_property
    def _colours(self) -> dict[str, dict[str, str]]:
        return make_catalogue(self.connection).colours

    def _field(self, name: str) -> Offered:
        return field_named(self.fields, self.fleet, name)

    def _choice(self, filters: Sequence[Filter]) -> Choice:
        return Choice.of([(self._field(each.column), each) for each in filters], self._reserved)

    def _selection(self, choice: Choice) -> Selection:
        return Selection.of(self.fleet, choice.conditions, choice.scope)

    def _usual_split(self, filters: Sequence[Filter]) -> Offered:
        """The level of the parts list below the lowest that is filtered; past the lowest, the products."""
        if len({basis.layout for basis in self.fleet.bases.values()}) > 1:  # such products cannot be pooled
            return self.fields["product"]
        filtered = {self._field(each.column).name for each in filters}
        below = max((place + 1 for place, name in enumerate(_LEVELS) if name in filtered), default=0)
        return next(self.fields[name] for name in (*_LEVELS[below:], "product") if name in self.fields)
