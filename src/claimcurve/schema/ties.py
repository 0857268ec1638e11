"""Every quantity that stands in two tables. The check before publishing and the manual's list both come from here."""

from dataclasses import dataclass
from typing import NamedTuple


class Tolerance(NamedTuple):
    """Two figures may differ by the sum of these."""

    absolute: float
    relative: float  # to the larger of them
    words: str


CLOSE = Tolerance(1e-9, 1e-9, "to nine digits")  # sums of floats, taken in another order
TO_THE_CENT = Tolerance(0.001, 1e-12, "to the cent")  # both are in whole cents
ROUNDED = Tolerance(0.05, 1e-9, "but for rounding to cents")  # only one of them is


@dataclass(frozen=True)
class Tie:
    """`copy` and `source` read "VALUE from TABLE", perhaps with a `where`. A VALUE that is no sum holds for each row.

    They are compared for each value of the columns `by` for which both have a figure. So a table that is skipped,
    or a figure that is NULL, breaks no tie.
    """

    copy: str
    source: str
    by: str = "product"  # empty for the totals
    tolerance: Tolerance = CLOSE

    @property
    def tables(self) -> list[str]:
        """The copy's, then the source's."""
        return [side.split(" from ")[1].split()[0] for side in (self.copy, self.source)]

    @property
    def words(self) -> str:
        return f"{self.copy} equals {self.source}, {f'by {self.by}' if self.by else 'in all'}"


_MODE, _LIABILITY = "product, failure_mode", "product, liability"
_NOT_POOLED = "where failure_mode not in ('(all)', '(other)', '(rare)')"
_CLAIMS_OF_MODE = f"sum(quantity) from claims {_NOT_POOLED}"
_ALL, _IN_COVER = "where failure_mode = '(all)'", "where liability in ('base', 'extended')"
_BY_PART_AND_REGION = "where '(all)' not in (failure_mode, region)"
_PAID, _OPEN = "sum(cost - open_cost)", "sum(if(is_open, open_cost, 0))"
_TODAY, _LIMITS = f"{_ALL} and is_current", "product, age_limit, usage_limit"


def _unless_set(keys: str) -> str:
    return f"not exists (from settings where regexp_matches(key, '{keys}'))"


_ONE_COVER = "product not in (select product from unit_accruals where terms is distinct from '(all)')"
_NO_LATER_TERMS = "not exists (from settings where key = 'terms' and contains(value, '\"sold_'))"
_UNTYPED = _unless_set("servicing.(repair_cost|prorated)")

TIES = (
    Tie("units from products", "sum(quantity) from units"),
    Tie("claims from products", "sum(quantity) from claims"),
    # Not by file: a row with no cost column sets aside the cost that an earlier file gave.
    Tie("sum(cost_set_aside) from uploads where status = 'loaded'", "sum(cost) from set_aside_rows", ""),
    Tie("sum(claims) from curve_steps where axis = 'age'", _CLAIMS_OF_MODE, _MODE),
    *(
        Tie(f"sum(claims) from system_steps where axis = 'age' and {level}", "sum(quantity) from claims")
        for level in ("subsystem = '(all)'", "subsystem != '(all)'")
    ),
    Tie("claims from power_law_fits", _CLAIMS_OF_MODE, _MODE),
    Tie("claims from intensity_fits", _CLAIMS_OF_MODE, _MODE),
    Tie("claims from failure_models", _CLAIMS_OF_MODE, _MODE),
    Tie("failures from first_failure_fits", "sum(failures) from first_failure_curve", _MODE),
    Tie("sum(failures) from impact_curves", "failures from time_scale_fits", _MODE),
    Tie(
        "observed from alerts where level = 'mode' and products is null",
        "claims from risk_factors",
        f"{_MODE}, attribute, value",
    ),
    Tie(
        "observed from watch_list where level = 'mode'",
        "claims from risk_factors",
        f"{_MODE}, attribute, value",
    ),
    Tie("open_cost from warranty_reserve", f"{_OPEN} from claims", tolerance=ROUNDED),
    Tie("reserve - open_cost from warranty_reserve", f"sum(cost) from claim_forecast {_ALL}", tolerance=ROUNDED),
    Tie(
        "coalesce(unreported_claims, 0) + future_claims from warranty_reserve",
        f"sum(claims) from claim_forecast {_ALL}",
    ),
    Tie(
        f"sum(in_warranty) from spares_forecast {_BY_PART_AND_REGION}",
        "future_claims from warranty_reserve join products using (product) where layout = 'dated'",
    ),
    Tie(
        "demand from spares_demand where span = 'support'",
        "sum(in_warranty + out_of_warranty) from spares_forecast",
        f"{_MODE}, region",
    ),
    *(
        Tie(f"{name} from spares_plan", f"sum(demand) from spares_demand where span = '{span}'", "failure_mode, region")
        for name, span in (("lead_time_demand", "lead_time"), ("remaining_demand", "support"))
    ),
    Tie(
        "open_cost + coalesce(unreported_cost, 0) + future_cost from warranty_reserve",
        "reserve from warranty_reserve",
        tolerance=TO_THE_CENT,
    ),
    *(
        Tie(f"sum({name}) from liabilities {_IN_COVER}", f"{name} from warranty_reserve", tolerance=TO_THE_CENT)
        for name in ("reserve", "open_cost", "present_value")
    ),
    *(
        Tie(f"{name} from liabilities", f"{amount} from {claims}", _LIABILITY, ROUNDED)
        for name, amount in (("paid", _PAID), ("open_cost", _OPEN))
        for claims in ("claims", "other_claims")
    ),
    Tie(
        "reserve - open_cost from liabilities where liability = 'recall'",
        "sum(cost_to_come) from campaign_progress",
        tolerance=TO_THE_CENT,
    ),
    Tie("sum(payment) from payment_forecast", "reserve from liabilities", _LIABILITY, TO_THE_CENT),
    Tie("sum(present_value) from payment_forecast", "present_value from liabilities", _LIABILITY, TO_THE_CENT),
    Tie("closing from reserve_rollforward", "reserve from warranty_reserve", tolerance=TO_THE_CENT),
    Tie(
        "opening + new_sales + change_in_estimate from reserve_rollforward",
        "closing + paid from reserve_rollforward",
        tolerance=TO_THE_CENT,
    ),
    Tie("sum(amount) from reserve_changes", "change_in_estimate from reserve_rollforward", tolerance=TO_THE_CENT),
    Tie("amount from disclosure where line = 'closing'", "present_value from liabilities", _LIABILITY, TO_THE_CENT),
    Tie(
        "sum(amount) from disclosure where line != 'closing'",
        "amount from disclosure where line = 'closing'",
        _LIABILITY,
        TO_THE_CENT,
    ),
    Tie(
        f"-sum(amount) from disclosure {_IN_COVER} and line = 'paid'",
        "paid from reserve_rollforward",
        tolerance=ROUNDED,
    ),
    Tie(
        "sum(amount) from disclosure_changes",
        "amount from disclosure where line = 'change_in_estimate'",
        _LIABILITY,
        TO_THE_CENT,
    ),
    Tie("sum(expected) from close_runoff", "reserve from close_record", f"{_LIABILITY}, name", TO_THE_CENT),
    Tie("sum(paid) from close_runoff", "paid from close_record", f"{_LIABILITY}, name", TO_THE_CENT),
    Tie("price from contract_books where book = '(all)'", "sum(price) from contracts", tolerance=ROUNDED),
    Tie("recovered from recovery_forecast", f"sum(recovered) from claims {_NOT_POOLED}", _MODE, ROUNDED),
    Tie(
        "payments_on_sold from warranty_budget",
        f"sum(payment) from payment_forecast {_IN_COVER}",
        "product, month",
        ROUNDED,
    ),
    *(
        Tie(f"cost_per_unit{side} from {copy}", f"cost_per_unit_latest{side} from expected_cost {rows}", by)
        for copy, rows, by in (
            ("cost_by_limits", _ALL, _LIMITS),
            ("warranty_shapes where shape = 'rectangle'", _TODAY, "product"),
            (
                f"policy_servicing where strategy = 'always_repair' and {_UNTYPED}",
                _TODAY,
                "product",
            ),
        )
        for side in ("", "_upper")
    ),
    Tie(
        f"accrual_per_unit from unit_accruals where {_ONE_COVER} and {_unless_set('reserve.inflation')}",
        f"cost_per_unit_latest from expected_cost {_TODAY}",
        tolerance=ROUNDED,
    ),
    Tie(
        f"accrual_per_unit_upper / nullif(accrual_per_unit, 0) from unit_accruals where {_ONE_COVER}",
        f"cost_per_unit_latest_upper / nullif(cost_per_unit_latest, 0) from expected_cost {_TODAY}",
    ),
    Tie(
        "sum(share_of_sales * accrual_per_unit) from unit_accruals where terms is distinct from '(all)'",
        "accrual_per_unit from unit_accruals where terms = '(all)'",
    ),
    Tie(
        f"accrual_per_unit from warranty_budget where {_unless_set('reserve.inflation')} and {_NO_LATER_TERMS}",
        "accrual_per_unit from unit_accruals where terms = '(all)'",
    ),
    Tie(
        f"accrual_upper / nullif(accrual, 0) from warranty_budget where {_NO_LATER_TERMS}",
        "accrual_per_unit_upper / nullif(accrual_per_unit, 0) from unit_accruals where terms = '(all)'",
    ),
    Tie(
        "cost_per_unit from cost_by_window where factor = 1",
        "cost_per_unit from policy_servicing where strategy = 'A' and layout = 'free'",
    ),
    Tie(
        "total_cost from cost_by_burn_in",
        "total_cost from policy_burn_in",
        "product, repairable, warranty, burn_in_time",
    ),
    Tie(
        "profit_rate from profit_by_offer",
        "profit_rate from policy_pro_rata",
        "product, repair, price, pro_rata_period",
    ),
    Tie(
        "saving_per_unit from recommendations where decision = 'servicing'",
        "saving from policy_servicing where is_best",
    ),
    Tie(
        "saving_per_unit from recommendations where decision = 'part_servicing'",
        "saving from policy_part_servicing where is_best",
        _MODE,
    ),
    Tie(
        "saving_per_unit from recommendations where decision = 'burn_in'",
        "last(if(worthwhile, saving, 0) order by repairable, warranty desc) from policy_burn_in",
    ),
)
