"""The keys of claimcurve.toml, with their defaults."""

import math
from datetime import date
from fnmatch import fnmatchcase
from itertools import combinations
from typing import Any, Literal, Self

from pydantic import Field, PositiveFloat, ValidationInfo, field_validator, model_validator

from claimcurve.settings.accounts import Campaign, PlannedSale, Rates, Reserve
from claimcurve.settings.base import Section
from claimcurve.settings.distribution import DistributionSection
from claimcurve.settings.durations import Duration, in_age_units
from claimcurve.settings.fields import Amount, Day, Texts, check_order, each_mode_once
from claimcurve.settings.limits import Bytes, RunLimits, Seconds
from claimcurve.settings.policy import PolicySections
from claimcurve.settings.segments import MOST_SEGMENTS, Segment
from claimcurve.settings.signals import MOST_INVESTIGATIONS, Investigation, TextRules
from claimcurve.settings.sources import Source
from claimcurve.settings.spares import Spares
from claimcurve.settings.terms import MOST_TERMS, ModeLimits, TermsEntry
from claimcurve.stats.contract import Contract
from claimcurve.stats.contract import Limits as CoverLimits
from claimcurve.stats.labels import folded

EXCLUDED_STATUSES = ["rejected", "denied", "declined", "cancelled", "canceled", "void"]
OPEN_STATUSES = ["pending", "open", "submitted"]


class Limits(Section):
    """Where cover ends. A limit that is not given is infinite."""

    age_limit: Duration | None = None
    usage_limit: PositiveFloat | None = None

    def resolved(self, age_unit: str | None) -> tuple[float, float]:
        """The age and usage limits as numbers."""
        age = math.inf if self.age_limit is None else in_age_units(self.age_limit, age_unit, "warranty.age_limit")
        return age, self.usage_limit or math.inf


class Warranty(Limits):
    alternatives: list[Limits] = Field(default_factory=list)
    modes: dict[str, ModeLimits] = Field(default_factory=dict)

    _each_mode_once = field_validator("modes")(each_mode_once)

    def contract(self, age_unit: str | None) -> Contract:
        stated = {mode: own for mode, own in self.modes.items() if own != ModeLimits()}
        own_limits = {folded(mode): own.resolved(age_unit, mode) for mode, own in stated.items()}
        return Contract(CoverLimits(*self.resolved(age_unit)), own_limits)


class ClaimTypes(Section):
    goodwill: Texts = Field(default_factory=list)
    recall: Texts = Field(default_factory=list)

    @model_validator(mode="after")
    def _apart(self) -> Self:
        if both := {each.strip().lower() for each in self.goodwill} & {each.strip().lower() for each in self.recall}:
            raise ValueError(f"{min(both)!r} cannot be both goodwill and recall")
        return self


class ClaimRules(Section):
    open: Texts = Field(default_factory=lambda: OPEN_STATUSES)
    paid: Texts = Field(default_factory=list)
    types: ClaimTypes = Field(default_factory=ClaimTypes)
    exclude: dict[str, Texts] = Field(default_factory=lambda: {"status": EXCLUDED_STATUSES})

    @field_validator("exclude")
    @classmethod
    def _over_the_default(cls, exclude: dict[str, list[str]]) -> dict[str, list[str]]:
        return {"status": EXCLUDED_STATUSES} | exclude


class RecordingGap(Section):
    first: Day = Field(alias="from")
    last: Day = Field(alias="to")
    share: float = Field(default=0.0, ge=0, le=1)

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        check_order(self.first, self.last)
        return self


class KnownChange(Section):
    """A design change, for units built from a day, or a field fix, for all units from a day."""

    name: str = Field(min_length=1)
    product: Texts | None = None
    modes: Texts | None = None
    built_from: Day | None = None
    since: Day | None = Field(default=None, alias="from")

    @model_validator(mode="after")
    def _has_one_date(self) -> Self:
        if (self.built_from is None) == (self.since is None):
            raise ValueError("should have either `built_from`, for a design change, or `from`, for a field fix")
        return self


class EventCodes(Section):
    """What an event list writes for each kind of row, in any case. "" stands for an empty cell."""

    claim: Texts = Field(default_factory=list)
    end: Texts = Field(default_factory=list)
    start: Texts = Field(default_factory=list)
    left: Texts = Field(default_factory=list)  # a failure at some time before the row's age

    @model_validator(mode="after")
    def _apart(self) -> Self:
        for (one, codes), (other, others) in combinations(self, 2):
            if both := {code.casefold() for code in codes} & {code.casefold() for code in others}:
                raise ValueError(f"{min(both)!r} cannot be both {one} and {other}")
        return self


class FileRule(Section):
    """How to read the files whose path under inbox/ fits `match`."""

    match: str
    kind: (
        Literal["units", "claims", "usage", "events", "nevada", "plan", "parts", "contracts", "rates", "register"]
        | None
    ) = None
    columns: dict[str, Texts] = Field(default_factory=dict)
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    date_format: str | None = None
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None
    currency: str | None = None
    sheet: str | None = None
    separator: str | None = Field(default=None, pattern=r'^[^\r\n"]+$')
    events: EventCodes | None = None
    cumulative: bool | None = None
    append: bool | None = None
    source: str | None = None
    unused: Texts | None = None
    ages: Literal["cumulative", "gaps"] | None = None
    sql: str | None = Field(default=None, pattern=r"\S")
    sql_timeout: Seconds | None = None
    sql_memory: Bytes | None = None

    def fits(self, name: str) -> bool:
        return name == self.match or fnmatchcase(name.casefold(), self.match.casefold())


class Schedule(Section):
    cron: str = "0 2 * * *"
    timezone: str = "UTC"
    grace: Seconds | None = None


class ProductSettings(Section):
    """The keys that may be set again for one product."""

    observed_from: Day | None = None
    age_unit: str | None = None
    usage_unit: str | None = None
    undated_units: Literal["auto", "sold", "unsold"] = "auto"
    compare_by: Texts = Field(default_factory=list)
    adjust_for: Texts = Field(default_factory=list)
    audit_by: Texts | None = None
    min_claims: int = Field(default=20, ge=1)
    confidence: float = Field(default=0.95, gt=0, lt=1)
    rate_window: int = Field(default=31, ge=3)
    max_modes: int = Field(default=100, ge=1)
    warranty: Warranty = Field(default_factory=Warranty)
    mode_costs: dict[str, Amount] = Field(default_factory=dict)
    mode_hours: dict[str, Amount] = Field(default_factory=dict)
    claims: ClaimRules = Field(default_factory=ClaimRules)
    recording_gaps: list[RecordingGap] = Field(default_factory=list)
    reserve: Reserve = Field(default_factory=Reserve)
    changes: list[KnownChange] = Field(default_factory=list)
    campaigns: list[Campaign] = Field(default_factory=list)
    planned_sales: list[PlannedSale] = Field(default_factory=list)
    spares: Spares | None = None
    like: str | None = None
    usage_rate: DistributionSection | None = None
    policy: PolicySections = Field(default_factory=PolicySections)

    @property
    def region_keys(self) -> list[str]:
        """The column that `spares.region` names, if any."""
        return [self.spares.region] if self.spares and self.spares.region else []

    @property
    def not_stocked(self) -> list[str]:
        return self.spares.not_stocked if self.spares else []

    @field_validator("rate_window")
    @classmethod
    def _odd(cls, window: int) -> int:
        if window % 2 == 0:
            raise ValueError("should be odd, so that the window has a middle point")
        return window

    @field_validator("changes", "campaigns")
    @classmethod
    def _named_apart(cls, changes: list[Any], info: ValidationInfo) -> list[Any]:
        for one, other in combinations(changes, 2):
            is_apart = one.product and other.product and set(one.product).isdisjoint(other.product)
            if one.name == other.name and not is_apart:
                raise ValueError(f"two {info.field_name} are named {one.name!r}")
        return changes


class Settings(ProductSettings):
    """A workspace's settings. Each entry of `products` is already laid over the workspace's own keys."""

    as_of: Day | None = None
    currency: str | None = Field(default=None, pattern="^[A-Za-z]{3}$")
    currencies: dict[str, Rates] = Field(default_factory=dict)
    terms: list[TermsEntry] = Field(default_factory=list, max_length=MOST_TERMS)
    segments: list[Segment] = Field(default_factory=list, max_length=MOST_SEGMENTS)
    investigations: list[Investigation] = Field(default_factory=list, max_length=MOST_INVESTIGATIONS)
    text: TextRules = Field(default_factory=TextRules)
    mode_patterns: dict[str, Texts] = Field(default_factory=dict)
    sources: list[Source] = Field(default_factory=list)
    files: list[FileRule] = Field(default_factory=list)
    schedule: Schedule = Field(default_factory=Schedule)
    limits: RunLimits = Field(default_factory=RunLimits)
    products: dict[str, ProductSettings] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _own_currency_at_par(self) -> Self:
        if self.currency and any(rate != 1 for _, rate in self.stated_rates.get(self.currency.upper(), ())):
            raise ValueError(f"currency is {self.currency}, so its rate under [currencies] should be 1")
        return self

    @model_validator(mode="after")
    def _one_spares_plan(self) -> Self:
        for product, own in self.products.items():
            if own.spares and not self.spares:
                raise ValueError(f"products.{product}.spares needs a [spares] section: products share one plan")
            for key in ("lead_time", "service_level", "not_stocked"):
                if getattr(own.spares, key, None) != getattr(self.spares, key, None):
                    raise ValueError(f"products.{product}.spares.{key} belongs under [spares]: products share one plan")
        return self

    @field_validator("sources", "segments", "investigations")
    @classmethod
    def _each_name_once(cls, entries: list[Any], info: ValidationInfo) -> list[Any]:
        for one, other in combinations(entries, 2):
            if one.name.casefold() == other.name.casefold():
                raise ValueError(f"two {info.field_name} are named {one.name!r}")
        return entries

    @property
    def stated_rates(self) -> dict[str, list[tuple[date | None, float]]]:
        """Each currency's exchange rates in their order of time, with the first day of each; None for a plain rate."""
        return {
            code.strip().upper(): sorted((r.since, r.rate) for r in rates)
            if isinstance(rates, list)
            else [(None, rates)]
            for code, rates in self.currencies.items()
        }

    def for_product(self, product: str) -> ProductSettings:
        return self.products.get(product, self)

    def rules_for(self, name: str) -> list[FileRule]:
        """The `[[files]]` entries that fit a path under inbox/, in the order written."""
        is_mirrored = any(source.mirror and source.owns(name) for source in self.sources)
        return [FileRule(match=name, append=False)] * is_mirrored + [rule for rule in self.files if rule.fits(name)]
