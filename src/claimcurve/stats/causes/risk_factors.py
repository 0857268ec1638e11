"""Each value of each column against its column's commonest, with all the other columns allowed for."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from claimcurve.stats.causes.covariates import BUILD_MONTH, Covariates, Factor
from claimcurve.stats.causes.regression import Breslow, Offset, Regression, Sample, regress
from claimcurve.stats.constants.thresholds import ALERTS, MINIMUM
from claimcurve.stats.numerics.arrays import Flags, Floats, Ints, distinct, ratio, sum_by
from claimcurve.stats.numerics.excess import Excess, shrunk, variance_between

MEAN = "(mean)"
Baseline = Callable[[Sample], Offset | Breslow]


@dataclass(frozen=True)
class Effect:
    attribute: str
    value: str | None  # None for a slope
    reference: str | None
    units: float
    claims: float
    log_ratio: float = math.nan
    error: float = math.nan
    crude_ratio: float = math.nan
    confounded_with: tuple[str, ...] = ()


@dataclass(frozen=True)
class Suspect:
    """A value against the others of its column."""

    factor: Factor
    code: int
    observed: float
    expected: float
    error: float  # of the log of their ratio
    p_value: float
    confounded_with: tuple[str, ...] = ()


@dataclass(frozen=True)
class Causes:
    effects: list[Effect]
    suspects: list[Suspect]  # every value that could be tested


def find_causes(
    covariates: Covariates, claims: Floats, baseline: Baseline, are_identified: bool, crude: Floats | None = None
) -> Causes:
    """`claims` go by unit. So does `crude`, the claims by age alone; without it, each column is fitted alone too."""
    fit = _Fit(covariates, claims, baseline, are_identified)
    high_cardinality = [HighCardinalityFactor(grouping, fit) for grouping in covariates.high_cardinality]
    # One bad lot must not be blamed on its plant or its month.
    is_outlier = np.any([(each.p_value < ALERTS.outlier_p)[each.factor.code] for each in high_cardinality], axis=0)
    if is_outlier.any():
        fit = _Fit(replace(covariates, weight=covariates.weight * ~is_outlier), claims, baseline, are_identified)
    effects = []
    for name in fit.names:
        own = list(fit.effects(name))
        ratios = _crude(fit, name, own, baseline, crude)
        effects += [replace(effect, crude_ratio=each) for effect, each in zip(own, ratios, strict=True)]
    suspects = [each for factor in covariates.factors if factor.name != BUILD_MONTH for each in fit.suspects(factor)]
    for grouping in high_cardinality:
        effects += grouping.effects(crude)
        suspects += grouping.suspects()
    return Causes(effects, suspects)


def _crude(fit: "_Fit", name: str, effects: list[Effect], baseline: Baseline, by_age: Floats | None) -> list[float]:
    covariates = fit.covariates
    factors = [
        each for each in covariates.factors if each.name == name or (by_age is not None and each.name == BUILD_MONTH)
    ]
    if by_age is not None and name not in covariates.slopes:
        own = factors[-1]
        rates = dict(zip(own.values, ratio(own.sums(fit.claims), own.sums(by_age)), strict=True))
        return [float(ratio(rates[each.value or ""], rates[each.reference or ""], math.nan)) for each in effects]
    alone = replace(covariates, factors=factors, slopes={n: v for n, v in covariates.slopes.items() if n == name})
    return [math.exp(each.log_ratio) for each in _Fit(alone, fit.claims, baseline, False).effects(name)]


class _Fit:
    def __init__(self, covariates: Covariates, claims: Floats, baseline: Baseline, are_identified: bool) -> None:
        self.covariates, self.are_identified = covariates, are_identified
        self.claims = claims = claims * (covariates.weight > 0)
        self.factors = {factor.name: factor for factor in covariates.factors}
        self.units = {name: factor.sums(covariates.weight) for name, factor in self.factors.items()}
        self.counts = {name: factor.sums(claims) for name, factor in self.factors.items()}
        self.references = {name: int((self.units[name] * (self.counts[name] > 0)).argmax()) for name in self.factors}
        # A value with no claims has the ratio 0, and its units then tell nothing of the other columns.
        weight, fitted = covariates.weight, []
        for name, factor in self.factors.items():
            weight = weight * (self.counts[name] > 0)[factor.code]
            fitted.append(self.counts[name] > 0)
            fitted[-1][self.references[name]] &= name == BUILD_MONTH
        self.columns: list[tuple[str, int]] = [
            (name, code)
            for name, own in zip(self.factors, fitted, strict=True)
            for code in np.flatnonzero(own).tolist()
        ] + [(name, 0) for name in covariates.slopes]
        self.sample = Sample(covariates.matrix(fitted), covariates.patterns[1], weight, claims, are_identified)
        self.found: Regression = regress(baseline(self.sample))
        self.covariance = self._clustered(self.found.robust)

    @property
    def names(self) -> list[str]:
        return [name for name in (*self.factors, *self.covariates.slopes) if name != BUILD_MONTH]

    def effects(self, name: str) -> Iterator[Effect]:
        if name in self.covariates.slopes:
            whole = Effect(name, None, None, self.covariates.weight.sum(), self.claims.sum())
            yield self._measured(whole, self.columns.index((name, 0)), self.covariates.scales[name])
            return
        values, reference = self.factors[name].values, self.references[name]
        for code in np.flatnonzero(self.units[name]).tolist():
            effect = Effect(name, values[code], values[reference], self.units[name][code], self.counts[name][code])
            if code != reference:
                yield self._measured(effect, self.columns.index((name, code))) if effect.claims else effect

    def suspects(self, factor: Factor) -> Iterator[Suspect]:
        found, counts = self.found, self.counts[factor.name]
        picks = np.array(
            [[column == (factor.name, code) for column in self.columns] for code in range(len(counts))], float
        )
        log_ratios = picks @ found.coefficients
        is_measured = (np.abs(log_ratios) < ALERTS.separated) & ~(picks @ ~found.is_kept > 0)
        exposure = counts * np.exp(-log_ratios) * is_measured
        for code in np.flatnonzero(exposure).tolist():
            others = exposure * (np.arange(len(counts)) != code)
            # Beside one good value, the many that are alike are no news.
            if not others.any() or others @ (log_ratios < log_ratios[code]) <= others.sum() / 2:
                continue
            contrast = picks[code] - others @ picks / others.sum()
            aliased = self._aliased_with(contrast, factor.name)
            plain, robust = (contrast @ each @ contrast for each in (found.plain, self.covariance))
            variance = max(plain, robust) + 2 * ALERTS.in_control_sd**2
            observed, rest = counts[code], 1 / max(plain - 1 / counts[code], 1e-9)
            expected = observed * math.exp(-contrast @ found.coefficients)
            share = expected / (expected + rest)
            pooled = np.array([(observed + rest) * share])
            p_value = Excess(np.array([observed]), pooled, pooled * (1 - share)).tails(variance / plain)[0][0]
            if BUILD_MONTH not in aliased:
                yield Suspect(factor, code, observed, expected, math.sqrt(variance), p_value, aliased)

    def _measured(self, effect: Effect, column: int, scale: float = 1.0) -> Effect:
        found = self.found
        if aliased := self._aliased_with(np.eye(len(self.columns))[column], effect.attribute):
            return replace(effect, confounded_with=aliased)
        if not found.is_kept[column] or abs(found.coefficients[column]) > ALERTS.separated:
            return effect
        error = math.sqrt(max(self.covariance[column, column], 0))
        return replace(effect, log_ratio=found.coefficients[column] / scale, error=error / scale)

    def _aliased_with(self, contrast: Floats, own: str) -> tuple[str, ...]:
        aliased_columns = self.found.aliased_columns[np.abs(self.found.aliased_columns @ contrast) > 1e-5]
        names = (self.columns[column][0] for column in np.flatnonzero((np.abs(aliased_columns) > 1e-5).any(axis=0)))
        return tuple(name for name in dict.fromkeys(names) if name != own)

    def _clustered(self, covariance: Floats) -> Floats:
        """Where lots differ, and each has one supplier, it is the lots that are the sample."""
        for grouping in self.covariates.high_cardinality:
            keys, place = distinct(grouping.code * self.sample.matrix.shape[0] + self.sample.pattern)
            lot, pattern = np.divmod(keys, self.sample.matrix.shape[0])
            residual = sum_by(place, self.claims - self.found.fitted, len(keys))
            shape = (len(grouping.values), self.sample.matrix.shape[0])
            scores = sparse.csr_array((residual, (lot, pattern)), shape=shape)[1:] @ self.sample.matrix
            moves = scores @ self.found.plain
            covariance = covariance + np.diag(np.maximum(np.square(moves).sum(axis=0) - np.diag(covariance), 0))
        return covariance


class HighCardinalityFactor:
    """A column of many values, each against what the fitted columns expect of its units."""

    def __init__(self, factor: Factor, fit: _Fit) -> None:
        self.factor, self.units, fitted = factor, factor.sums(fit.covariates.weight), fit.found.fitted
        observed, expected = factor.sums(fit.claims), factor.sums(fitted)
        margins = [np.zeros_like(factor.code), *(each.code for each in fit.covariates.factors)]
        absorbed = np.max([_absorbed(factor, margin, fitted) for margin in margins], axis=0)
        variance = np.maximum(expected - absorbed, 0)
        self.excess = Excess(observed, expected, variance)
        self.is_estimable: Flags = variance > ALERTS.least_information * expected
        self.spread = np.ones(len(observed))
        if fit.are_identified:
            pairs = factor.sums(ratio(fit.claims**2 - fitted**2, fit.covariates.weight) - fit.claims)
            chance = factor.sums(ratio(fitted**2, fit.covariates.weight)) * (np.square(ratio(observed, expected)) - 1)
            self.spread = 1 + np.maximum(ratio(pairs - chance, observed), max(pairs.sum() / observed.sum(), 0))
        is_firm = self.is_estimable & (expected >= MINIMUM.expected_for_a_score)
        gaps, variances = ratio(observed - expected, variance), self.spread / np.maximum(variance, 1e-9)
        self.between = max(variance_between(gaps[is_firm], variances[is_firm]), ALERTS.in_control_sd**2)
        self.p_value = np.where(self.is_estimable, self.excess.tails(self.spread + self.between * variance)[0], 1)

    def effects(self, by_age: Floats | None) -> list[Effect]:
        factor, observed, without = self.factor, self.excess.observed, self.excess.without
        gaps, variances = np.log((observed + 0.5) / (without + 0.5)), self.spread / ((observed + without) / 2 + 0.5)
        log_ratio, error = (np.where(self.is_estimable, each, np.nan) for each in shrunk(gaps, variances, self.between))
        base = self.excess.expected if by_age is None else factor.sums(by_age)
        crude = ratio(observed, base * observed.sum() / base.sum(), np.nan)
        return [
            Effect(
                factor.name, factor.values[at], MEAN, self.units[at], observed[at], log_ratio[at], error[at], crude[at]
            )
            for at in np.flatnonzero(self.units).tolist()
        ]

    def suspects(self) -> list[Suspect]:
        observed, without, others = self.excess.observed, self.excess.without, self.excess.others
        error = np.sqrt(self.spread * (ratio(np.ones(1), observed) + 1 / (others + 0.5)))
        return [
            Suspect(self.factor, at, observed[at], without[at], error[at], self.p_value[at])
            for at in np.flatnonzero(self.is_estimable).tolist()
        ]


def _absorbed(factor: Factor, margin: Ints, fitted: Floats) -> Floats:
    """Of each value's variance, the part that fitting another column's totals takes away."""
    size = int(margin.max()) + 1
    keys, place = distinct(factor.code * size + margin)
    both = sum_by(place, fitted, len(keys))
    return sum_by(keys // size, ratio(both**2, sum_by(margin, fitted, size)[keys % size]), len(factor.values))
