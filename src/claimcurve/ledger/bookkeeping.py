"""Gathers each product's `Books` from the ledger's tables and the settings."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import fields
from datetime import date

import numpy as np
from duckdb import DuckDBPyConnection as Connection

from claimcurve.db.sqlfiles import SqlColumn, render, set_variables
from claimcurve.ledger.books import Books, CampaignRecord, OddCost
from claimcurve.ledger.past_closes import closes_of
from claimcurve.ledger.rules.terms import Terms, column_named
from claimcurve.ledger.rules.warnings import Caution
from claimcurve.settings import Settings
from claimcurve.settings.accounts import Campaign
from claimcurve.stats.accounts.cash import Instalments
from claimcurve.stats.accounts.exchange import ExchangeRates
from claimcurve.stats.accounts.goodwill import ClaimsApart
from claimcurve.store.closes import Close

REPAIRER = re.compile(r"x_(dealer|dealership|workshop|repairer|service_cent(er|re)|händler)(_(id|no|code|name))?")


def books_of(
    connection: Connection,
    terms: list[Terms],
    settings: Settings,
    extras: dict[str, list[str]],
    closes: list[Close],
    rates: ExchangeRates,
) -> tuple[dict[str, Books], list[Caution]]:
    """By product. `extras` are the further columns of the units, of the claims and of the claims' parts."""
    apart, lines = (connection.sql(render(f"fleets/{name}")).fetchnumpy() for name in ("claims_apart", "instalments"))
    plans, odd_costs = defaultdict[int, dict[date, float]](dict), defaultdict(list)
    planned = "select product_no, month, sum(planned_units) from plan_versions where row_status is null group by 1, 2"
    for product_no, month, units in connection.execute(planned).fetchall():
        plans[product_no][month] = units
    for product_no, *about in connection.execute(render("fleets/odd_costs")).fetchall():
        odd_costs[product_no].append(OddCost(*about))

    usual = [column.removeprefix("x_") for column in extras["claims"] if REPAIRER.fullmatch(column)][:1]
    audited = {
        each.product: usual if (by := settings.for_product(each.product).audit_by) is None else by for each in terms
    }
    tallies = {
        key: connection.sql(
            render("fleets/audit", column=SqlColumn(column), of_part=column in extras["parts"])
        ).fetchnumpy()
        for key in sorted({key for keys in audited.values() for key in keys})
        if (column := column_named(key, [*extras["claims"], "claim_type", "status", *extras["parts"]]))
    }
    books, cautions = {}, list(_about_owners(settings, len(terms)))
    bookings = {each.product: _bookings(settings, each.product, len(terms) == 1) for each in terms}
    booked_days = {day for booked in bookings.values() for day in booked}
    for each in terms:
        own, is_own = settings.for_product(each.product), apart["product_no"] == each.product_no
        goodwill, recall = (
            ClaimsApart(*(apart[column.name][is_own & (apart["is_recall"] == flag)] for column in fields(ClaimsApart)))
            for flag in (False, True)
        )
        names = {each.product, None} if len(terms) == 1 else {each.product}
        past_closes = {day for day in booked_days if each.as_of and day < each.as_of}
        sales = [s for s in own.planned_sales if s.product in names or not (s.product or s in settings.planned_sales)]
        stated: dict[date, float] = defaultdict(float)
        for sale in sales:
            stated[sale.month.replace(day=1)] += sale.units
        campaigns = [
            c for c in own.campaigns if each.layout == "dated" and each.product in (c.product or [each.product])
        ]
        records = [_record(connection, each.product_no, campaign, extras["units"]) for campaign in campaigns]
        books[each.product] = Books(
            goodwill,
            recall,
            [record for record in records if record.units],
            plans[each.product_no] | stated,
            bookings[each.product],
            odd_costs[each.product_no],
            {
                key: {name: values[rows] for name, values in tallies[key].items()}
                for key in audited[each.product]
                if key in tallies and (rows := tallies[key]["product_no"] == each.product_no).any()
            },
            max(past_closes, default=None) if past_closes.isdisjoint(bookings[each.product]) else None,
            closes_of(each.product, closes),
            rates,
            Instalments(
                *(lines[column.name][lines["product_no"] == each.product_no] for column in fields(Instalments))
            ),
        )
    running = {record.campaign.name for own in books.values() for record in own.campaigns}
    for name in sorted({c.name for own in (settings, *settings.products.values()) for c in own.campaigns} - running):
        message = f'claimcurve.toml: the campaign "{name}" concerns no unit. Check its product, its dates and `where`.'
        cautions.append(Caution(message))
    return books, cautions


def _bookings(settings: Settings, product: str, is_alone: bool) -> dict[date, dict[str | None, float]]:
    """An entry that names no product is for the only one, or for the one in whose section it stands."""
    booked: dict[date, dict[str | None, float]] = {}
    for each in settings.for_product(product).reserve.booked:
        if each.product == product or (not each.product and (is_alone or each not in settings.reserve.booked)):
            booked.setdefault(each.date, {})[each.liability] = each.amount
    return booked


def _about_owners(settings: Settings, products: int) -> Iterator[Caution]:
    for key, entries in (("reserve.booked", settings.reserve.booked), ("planned_sales", settings.planned_sales)):
        if products > 1 and any(entry.product is None for entry in entries):
            entry = f"claimcurve.toml: an entry of [[{key}]]"
            yield Caution(f"{entry} names no product, and is passed over, as there are several.")


def _record(connection: Connection, product_no: int, campaign: Campaign, extras: list[str]) -> CampaignRecord:
    columns = [column_named(key, ["unit_id", *extras]) for key in campaign.where]
    if None in columns:
        return CampaignRecord(campaign, 0, np.zeros(0, dtype=np.int64))
    values = {f"values_{n}": [v.strip().lower() for v in each] for n, each in enumerate(campaign.where.values(), 1)}
    bounds = {"built_from": campaign.built_from, "built_to": campaign.built_to, "start": campaign.start}
    set_variables(connection, product_no=product_no, modes=campaign.modes, **bounds, **values)
    query = render("fleets/campaign", columns=[SqlColumn(column) for column in columns if column])
    [(units, done)] = connection.execute(query).fetchall()
    return CampaignRecord(campaign, units or 0, np.array(done or [], dtype=np.int64))
