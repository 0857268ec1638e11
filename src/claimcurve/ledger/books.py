"""What the accounts need of a product beside its failures in cover."""

from dataclasses import dataclass, field
from datetime import date
from typing import Any

from claimcurve.settings.accounts import Campaign
from claimcurve.stats.accounts.cash import Instalments
from claimcurve.stats.accounts.exchange import ExchangeRates
from claimcurve.stats.accounts.goodwill import ClaimsApart
from claimcurve.stats.accounts.position import Position
from claimcurve.stats.contract import Contract
from claimcurve.stats.fleet import Units
from claimcurve.stats.numerics.arrays import Ints

Tallies = dict[str, Any]  # the columns of sql/fleets/audit.sql


@dataclass(frozen=True)
class CampaignRecord:
    campaign: Campaign
    units: float  # that it concerns
    done: Ints  # for each unit that has had it, the day of the report


@dataclass(frozen=True)
class OddCost:
    source_file: str
    source_row: int
    mode: str
    cost: float
    usual: float
    is_open: bool


@dataclass(frozen=True)
class OnSale:
    """A row for each base cover that is sold from each day on, the earliest day and then the commonest first."""

    units: Units  # `start` is that day, and `weight` the share of its sales
    names: tuple[str | None, ...]  # of their entries in [[terms]]
    contract: Contract


@dataclass(frozen=True)
class PastClose:
    """One product's part of a close. `positions` and `paid` are by liability."""

    name: str
    day: date
    positions: dict[str, Position]
    paid: dict[str, float]  # in all, by that day
    rates: dict[str, float]  # of exchange
    campaigns: list[str]  # the recalls that it provided for


@dataclass(frozen=True)
class Books:
    goodwill: ClaimsApart = field(default_factory=ClaimsApart.none)
    recall: ClaimsApart = field(default_factory=ClaimsApart.none)
    campaigns: list[CampaignRecord] = field(default_factory=list)
    plan: dict[date, float] = field(default_factory=dict)  # units, by the first day of their month of sale
    booked: dict[date, dict[str | None, float]] = field(default_factory=dict)  # by liability; None for both in cover
    odd_costs: list[OddCost] = field(default_factory=list)
    audits: dict[str, Tallies] = field(default_factory=dict)  # by column of the claims
    others_booked_on: date | None = None  # the other products' last booking, where this one has none before as_of
    closes: list[PastClose] = field(default_factory=list)  # before as_of, the earliest first
    rates: ExchangeRates = field(default_factory=ExchangeRates)
    instalments: Instalments = field(default_factory=Instalments.none)
