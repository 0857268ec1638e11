"""The demo's notes, and two faults that no code or single column shows: a chafed loom, and one corner's starters."""

from dataclasses import replace
from datetime import date

import numpy as np
import polars as pl

from claimcurve.simulation.truth import ModeTruth, ProductTruth, simulate
from claimcurve.simulation.writing import as_uploads

CATCH_ALL = "other"
LOOM = ModeTruth("loom", 1.3, 2900, mean_cost=520, built_from=date(2023, 4, 1), design_change=(date(2024, 2, 1), 0.1))
BAD_CORNER = {"plant": "South", "supplier": "Bolt"}
CORNER_RATIO = 6
_MODES = (
    LOOM,
    ModeTruth("odd job", shape=0.8, scale=30_000, mean_cost=110),
    ModeTruth("starter", shape=1.0, scale=3000, mean_cost=300),  # as in the bad corner
)
_UNCODED = 0.015  # of the city's other claims, for which a dealer took the catch-all
_FINDINGS = {
    "gearbox": ("gearbox whines in third", "jumps out of gear", "metal in the gear oil", "gearbox bearing noisy"),
    "electronics": ("display stays dark", "control unit resets", "false warning lamp", "radio and display freeze"),
    "door seal": ("water gets in at the door", "door seal torn", "wind noise from the door seal"),
    "water pump": ("coolant drips from the pump", "water pump squeals", "overheats, pump seized"),
    "tail lift": ("tail lift sinks under load", "lift will not rise", "oil leak at the lift ram"),
    "brake hose": ("brake hose swollen", "brake fluid lost at the rear hose", "soft pedal, hose cracked"),
    "battery": ("range has halved", "will not charge fully", "battery cell out of balance"),
    "starter": ("starter only clicks", "cranks slowly when warm", "starter stays engaged"),
    "loom": (
        *("loom chafed on the seat rail", "wiring harness rubbed through under seat", "seat rail has cut the loom"),
        *("harness chafing at seat rail, taped", "airbag lamp on, loom chafed under seat"),
    ),
    "odd job": (
        *("wiper smears", "mirror glass loose", "rattle behind the dash", "paint blister on the roof"),
        *("seat belt slow to retract", "horn weak", "floor mat clip broken", "no fault found", "fuel flap sticks"),
    ),
}
_BEFORE = ("", "", "Driver says: ", "Found at service: ", "Towed in. ")
_AFTER = ("", "", ". Replaced.", ". Repaired and road tested.", ". Fixed while waiting.")
_SLIPS = 0.08  # of the notes lack a letter


def further_claims(city: ProductTruth, seed: int) -> pl.DataFrame:
    """On the very units that this truth and seed make."""
    tables = as_uploads([simulate(replace(city, modes=_MODES), seed)])
    in_corner = pl.col("unit_id").is_in(tables["units"].filter(**BAD_CORNER)["unit_id"].implode())
    claims = tables["claims"]
    by_chance = pl.Series(np.random.default_rng([seed, 3]).random(len(claims)) < 1 / CORNER_RATIO)
    claims = claims.filter((pl.col("failure_mode") != "starter") | in_corner | by_chance)
    return claims.with_columns(claim_id=pl.col("claim_id").str.replace("C0", "C1"))


def with_notes(claims: pl.DataFrame, seed: int) -> pl.DataFrame:
    """Each claim gets a note on its true mode. Some then get the catch-all for a code."""
    random, mode = np.random.default_rng([seed, 4]), pl.col("failure_mode")
    finding, before, after, slip, lapse = map(pl.Series, random.random((5, len(claims))))
    findings = mode.replace_strict({name: [*each] for name, each in _FINDINGS.items()}, default=pl.concat_list(mode))
    words = findings.list.get((findings.list.len() * finding).cast(int))
    lost = (words.str.len_chars() * slip / _SLIPS).cast(int)  # past the end, for most
    frame = [pl.Series(each).gather((len(each) * at).cast(int)) for each, at in ((_BEFORE, before), (_AFTER, after))]
    is_uncoded = mode.is_in(["loom", "odd job"]) | (pl.col("unit_id").str.starts_with("city") & (lapse < _UNCODED))
    return claims.with_columns(
        notes=pl.concat_str(frame[0], words.str.head(lost), words.str.slice(lost + 1), frame[1]),
        failure_mode=pl.when(is_uncoded).then(pl.lit(CATCH_ALL)).otherwise(mode),
    )
