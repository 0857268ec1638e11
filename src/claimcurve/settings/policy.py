"""`[policy.*]`: the business costs. Each is optional, so that a policy can be skipped with the keys that it needs."""

from typing import Annotated, Any, Self

from pydantic import Field, ValidatorFunctionWrapHandler, field_validator, model_validator

from claimcurve.settings.base import Section
from claimcurve.settings.distribution import (
    AgeDistributionSection,
    DistributionSection,
    NonNegative,
    Number,
    Positive,
)
from claimcurve.settings.durations import Duration
from claimcurve.settings.fields import each_mode_once

MAX_RESIDUAL_LIFE = "max_residual_life"
Corner = tuple[Duration, Annotated[float, Field(strict=True, ge=0, allow_inf_nan=True)]]


class EqualRiskSection(Section):
    risk: Number | None = Field(default=None, gt=0, lt=1)
    usage_rates: list[Positive] | None = Field(default=None, min_length=1)


class DemandSection(Section):
    """Sales are scale × price ** -price_elasticity × (pro-rata period + period_offset) ** period_elasticity."""

    scale: Positive | None = None
    price_elasticity: Number | None = None
    period_elasticity: NonNegative | None = None
    period_offset: Duration | None = None

    @field_validator("price_elasticity")
    @classmethod
    def _elastic(cls, elasticity: float | None) -> float | None:
        if elasticity is not None and elasticity <= 1:
            raise ValueError("should be greater than 1, or a higher price always earns more and none is best")
        return elasticity


class PastOffer(Section):
    price: Positive
    period: Duration  # of pro-rata cover
    sales: Positive


class ProRataSection(Section):
    price: Positive | None = None
    history: list[PastOffer] = Field(default_factory=list)
    free_period: Duration | None = None
    production_cost: Positive | None = None
    replace_cost: NonNegative | None = None
    minimal_repair_cost: NonNegative | None = None
    general_repair_cost: NonNegative | None = None
    repair_degree: Number | None = Field(default=None, ge=0, le=1)
    demand: DemandSection = Field(default_factory=DemandSection)

    @field_validator("free_period", mode="wrap")
    @classmethod
    def _or_the_rule(cls, period: Any, as_duration: ValidatorFunctionWrapHandler) -> Any:
        try:
            return period if period == MAX_RESIDUAL_LIFE else as_duration(period)
        except ValueError:
            raise ValueError(
                f'should be a number that is not negative, text such as "2 years", or "{MAX_RESIDUAL_LIFE}"'
            ) from None


class ProratedSection(Section):
    factor: NonNegative
    costs: list[NonNegative] = Field(min_length=3, max_length=3)


class PartServicingSection(Section):
    replace_cost: NonNegative
    repair_cost: NonNegative | None = None


class ServicingSection(Section):
    replace_cost: NonNegative | None = None
    repair_cost: NonNegative | None = None
    prorated: ProratedSection | None = None
    regions: list[Corner] | None = Field(default=None, min_length=2, max_length=2)
    modes: dict[str, PartServicingSection] = Field(default_factory=dict)

    _each_mode_once = field_validator("modes")(each_mode_once)

    @field_validator("regions")
    @classmethod
    def _nested(cls, regions: list[tuple[float | str, float]] | None) -> list[tuple[float | str, float]] | None:
        """Ages in text, and the warranty's own corner, are checked once the age unit is known."""
        for inner, outer in zip(*regions or (), strict=True):
            if isinstance(inner, float) and isinstance(outer, float) and inner > outer:
                raise ValueError("should give region 1 first, with neither its age nor its usage past region 2's")
        return regions

    @model_validator(mode="after")
    def _one_price_of_repairs(self) -> Self:
        if self.repair_cost is not None and self.prorated is not None:
            raise ValueError("set repair_cost or prorated, not both")
        return self


class BurnInSection(Section):
    unit_cost: NonNegative | None = None
    setup_cost: NonNegative | None = None
    cost_per_time: NonNegative | None = None
    shop_failure_cost: NonNegative | None = None
    field_failure_cost: NonNegative | None = None
    claim_limit: Positive | None = None
    cover: AgeDistributionSection | None = None
    repair_cost: DistributionSection | None = None


class ContractsSection(Section):
    terms: list[Duration] = Field(default_factory=list)
    start_ages: list[Duration] = Field(default_factory=list)
    usage_rates: list[Positive] = Field(default_factory=list)
    deductible: NonNegative = 0.0
    margin: Number | None = Field(default=None, ge=0, lt=1)
    adverse_selection: Number = Field(default=1.0, ge=0, le=5)


class PolicySections(Section):
    """`[policy.*]`."""

    equal_risk: EqualRiskSection = Field(default_factory=EqualRiskSection)
    pro_rata: ProRataSection = Field(default_factory=ProRataSection)
    servicing: ServicingSection = Field(default_factory=ServicingSection)
    burn_in: BurnInSection = Field(default_factory=BurnInSection)
    contracts: ContractsSection = Field(default_factory=ContractsSection)

    @property
    def asked(self) -> set[str]:
        """The families whose keys are set. Whoever prices only parts has not asked about new units."""
        asked = set(self.model_fields_set)
        if self.servicing.modes:
            asked.add("part_servicing")
            asked -= {"servicing"} if self.servicing.model_fields_set == {"modes"} else set()
        return asked
