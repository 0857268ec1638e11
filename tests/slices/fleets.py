"""Small fleets as frames, and their rates by a loop over units and claims."""

import math
from datetime import date, timedelta

import numpy as np
import polars as pl

AS_OF = date(2024, 12, 31)
LIMIT, BATTERY_LIMIT = 500, 800
SETTINGS = {
    "as_of": AS_OF,
    "compare_by": ["market"],
    "warranty": {"age_limit": LIMIT},
    "products": {"van": {"warranty": {"modes": {"battery": {"age_limit": BATTERY_LIMIT}}}}},
}
PARTS = pl.DataFrame(
    {
        "part": ["pump", "valve", "battery"],
        "subsystem": ["pump", "valve", "cells"],
        "system": ["hydraulics", "hydraulics", "electrics"],
        "supplier": ["Acme", "Bolt", "Bolt"],
    }
)


def frames(seed, size=300):
    """Two products whose claims come late at different speeds. Some units end early, and some claim again and again."""
    random = np.random.default_rng(seed)
    units, claims = [], []
    for number in range(size):
        product, age = ("van", "bus")[number % 3 == 0], int(random.integers(0, 1000))
        sold = AS_OF - timedelta(age)
        ended = sold + timedelta(int(random.integers(0, age + 1))) if random.random() < 0.15 else None
        units.append(
            {
                "unit_id": f"U{number}",
                "product": product,
                "production_date": sold - timedelta(int(random.integers(0, 90))),
                "in_service_date": sold,
                "end_date": ended,
                "market": random.choice(["DE", "ES", "Côte d'Ivoire", None], p=[0.4, 0.3, 0.2, 0.1]),
                "dealer": f"seller {number % 2}",
                "power": str(random.choice([9, 75, 110])),
            }
        )
        for _ in range(random.poisson(2 * random.gamma(1))):
            failed = sold + timedelta(int(random.integers(0, 900)))
            claims.append(
                {
                    "claim_id": f"C{len(claims)}",
                    "unit_id": f"U{number}",
                    "failure_date": failed,
                    "report_date": failed + timedelta(int(random.exponential(10 if product == "van" else 50))),
                    "failure_mode": random.choice(["pump", "valve", "battery", "stray"], p=[0.4, 0.3, 0.25, 0.05]),
                    "cost": float(random.integers(10, 900)),
                    "dealer": f"repairer {len(claims) % 3}",
                    "note": f"=noted {len(claims)}: it {random.choice(['leaks', 'rattles'])} when it is cold",
                }
            )
    return {"units": pl.DataFrame(units, infer_schema_length=None), "claims": pl.DataFrame(claims), "parts": PARTS}


def slow_rate(results, is_own_unit, is_own_claim, months):
    """Claims per thousand, cost per unit and claims, from the published rows and the published delay."""
    units = [unit for unit in results["units"].to_dicts() if is_own_unit(unit)]
    delays = results["reporting_delay"].sort("delay").group_by("product").agg("share_reported")
    reported, ids = dict(delays.rows()), {unit["unit_id"] for unit in units}

    def seen(unit, age, mode):
        limit = BATTERY_LIMIT if (unit["product"], mode) == ("van", "battery") else LIMIT
        day, shares = unit["in_service_date"] + timedelta(age), reported[unit["product"]]
        is_at_risk = age <= limit and day <= min(unit["end_date"] or AS_OF, AS_OF)
        return shares[min((AS_OF - day).days, len(shares) - 1)] if is_at_risk else 0

    rate = cost = count = 0
    for claim in results["claims"].to_dicts():
        if claim["unit_id"] in ids and is_own_claim(claim) and claim["age"] <= math.floor(30.4375 * months):
            exposed = sum(seen(unit, int(claim["age"]), claim["failure_mode"]) for unit in units)
            rate, cost, count = rate + 1000 / exposed, cost + float(claim["cost"]) / exposed, count + 1
    return rate, cost, count
