"""Fleets whose claims have notes in a made-up language, and whose wording drifts in every way but with a fault."""

from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import polars as pl

from claimcurve.simulation.truth import ModeTruth, ProductTruth, simulate
from claimcurve.simulation.writing import as_uploads

AS_OF, ONSET, CATCH_ALL, DEFECT = date(2024, 12, 31), date(2024, 1, 1), "misc", "defect"
_PARTS = tuple(
    ModeTruth(f"part {n}", (0.7, 1.0, 1.6)[n % 3], 2200.0 * (n + 1), mean_cost=150.0 * (n + 1), season=0.3 * (n % 2))
    for n in range(8)
)
_ODD_JOBS = ModeTruth(CATCH_ALL, 0.8, 6000, mean_cost=200)
NEW_DEFECT = ModeTruth(DEFECT, 1.0, 3000, mean_cost=420, built_from=ONSET)
VAN = ProductTruth((*_PARTS, _ODD_JOBS), units=4000, read_share=0, claim_read_share=0, has_suppliers=True)
_DEALERS, _WAYS, _ODD_WAYS, _WALK, _SLIPS = 30, 5, 25, 0.08, 0.1


@dataclass(frozen=True)
class World:
    products: int = 1
    units: int = 6000  # of each
    has_units: bool = True
    is_coded: bool = True
    defect: str | None = None  # the code that the new defect is filed under, if there is one

    def tables(self, seed: int) -> dict[str, pl.DataFrame]:
        """Its claims have a column `truth`, with the mode that they really are."""
        modes = (*VAN.modes, *[NEW_DEFECT] * bool(self.defect))
        truths = (
            replace(VAN, name=f"van{n}", units=self.units, modes=modes if not n else VAN.modes)
            for n in range(self.products)
        )
        tables = as_uploads([simulate(truth, 100 * seed + n) for n, truth in enumerate(truths)])
        random = np.random.default_rng([seed, 7])
        units = tables["units"].with_columns(market=random.choice(["DE", "FR", "US", "AU"], tables["units"].height))
        claims = with_notes(tables["claims"].drop("usage").with_columns(truth="failure_mode"), random)
        claims = claims.with_columns(pl.col("failure_mode").replace(DEFECT, self.defect or DEFECT))
        claims = claims if self.is_coded else claims.drop("failure_mode")
        if not self.has_units:
            return {
                "claims": claims.join(units["unit_id", "product"], "unit_id", maintain_order="left").drop("unit_id")
            }
        parts = pl.DataFrame({"part": [mode.name for mode in _PARTS], "system": ["drive", "body"] * 4})
        return {"units": units, "claims": claims} | ({"parts": parts} if self.is_coded and self.products > 1 else {})

    @property
    def settings(self) -> dict:
        compared = {"compare_by": ["plant", "supplier", "market"]} if self.has_units else {}
        return {"warranty": {"age_limit": 1096}, "text": {"catch_all": [CATCH_ALL] * self.is_coded}} | compared


def known_on(tables: dict[str, pl.DataFrame], day: date) -> dict[str, pl.DataFrame]:
    known = {"claims": tables["claims"].filter(pl.col("report_date") <= day).drop("truth")}
    return (
        tables
        | known
        | ({"units": tables["units"].filter(pl.col("in_service_date") <= day)} if "units" in tables else {})
    )


def words(count: int, random: np.random.Generator) -> np.ndarray:
    syllables = np.array([first + second for first in "bdfgklmnprstvz" for second in "aeiou"])
    return np.array(["".join(random.choice(syllables, random.integers(2, 5))) for _ in range(count)])


def with_notes(claims: pl.DataFrame, random: np.random.Generator) -> pl.DataFrame:
    """Each mode is put in several ways, whose shares wander. Within the last fifteen months, besides:

    some dealers take up stock phrases, all notes get a new ending, a coded job and an odd job get new names, and
    notes grow longer.
    """
    size, month = claims.height, (claims["report_date"].dt.year() * 12 + claims["report_date"].dt.month()).to_numpy()
    month = month - month.min()
    is_since = [month >= month.max() - random.integers(2, 15) for _ in range(7)]
    dealer, body = random.integers(0, _DEALERS, size), np.empty(size, object)
    nouns, fillers = words(40, random), words(300, random)
    for name in claims["truth"].unique().sort():
        own, count = (claims["truth"] == name).to_numpy(), _ODD_WAYS if name == CATCH_ALL else _WAYS
        terms = words(count if name == CATCH_ALL else 4, random)  # a mode's ways share some of their words
        ways = [[terms[n % len(terms)], random.choice(terms), random.choice(nouns)] for n in range(count)]
        walks = np.cumsum(_WALK * random.standard_normal((month.max() + 1, count)), axis=0)
        way = (walks[month[own]] + random.gumbel(size=(own.sum(), count))).argmax(axis=1)
        body[own] = np.array([" ".join(dict.fromkeys(each)) for each in ways])[way]
        if name in (CATCH_ALL, "part 1"):
            body[np.flatnonzero(own)[(way == 0) & is_since[name == CATCH_ALL][own]]] = " ".join(words(2, random))
    common = np.minimum(random.zipf(1.5, (4, size)), len(fillers)) - 1
    pieces = [fillers[common[0]], body.astype(str), fillers[common[1]]]
    pieces += [np.where(is_since[2] & (random.random(size) < 0.6), fillers[each], "") for each in common[2:]]
    for since, dealers in zip(is_since[3:6], ([0], [1, 2], [3, 4, 5]), strict=True):
        pieces.append(np.where(since & np.isin(dealer, dealers), " ".join(words(3, random)), ""))
    pieces.append(np.where(is_since[6], *(" ".join(words(2, random)) for _ in range(2))))
    note = pl.concat_str([pl.Series(str(n), each) for n, each in enumerate(pieces)], separator=" ")
    lost = (note.str.len_chars() * pl.Series(random.random(size)) / _SLIPS).cast(int)
    return claims.with_columns(
        dealer="D" + pl.Series(dealer).cast(str), notes=note.str.head(lost) + note.str.slice(lost + 1)
    )


def with_long_notes(claims: pl.DataFrame, catch_all: str) -> pl.DataFrame:
    """For timing: some fifteen words each, from 30,000, so that hardly two are alike. A tenth lose their code."""
    random = np.random.default_rng(0)
    noted, vocabulary = with_notes(claims.with_columns(truth="failure_mode"), random), pl.Series(words(30_000, random))
    further = [vocabulary.gather((len(vocabulary) ** random.random(len(claims))).astype(int) - 1) for _ in range(7)]
    return noted.drop("truth", "dealer").with_columns(
        notes=pl.concat_str("notes", *further, separator=" "),
        failure_mode=pl.when(pl.Series(random.random(len(claims)) < 0.1))
        .then(pl.lit(catch_all))
        .otherwise("failure_mode"),
    )
