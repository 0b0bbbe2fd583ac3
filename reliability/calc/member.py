"""`member-life` and `rainflow`: a member's remaining life under fatigue and corrosion, and counting stress cycles."""

from itertools import pairwise
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

from core.schema import FieldError, NonNegative, Positive, Real, Schema
from reliability import lines
from reliability.calc.arch import Time
from reliability.calc.variables import VariableInput
from reliability.engine import fatigue, member, series
from reliability.engine.distributions import Variable
from reliability.engine.probability import FloatArray, as_floats, beta_from_pf, pf_from_beta

Cov = Annotated[float, Field(ge=0, le=10)]
Cycles = Annotated[float, Field(ge=1, le=1e30)]
Slope = Annotated[float, Field(ge=1, le=25)]
StressRange = Annotated[float, Field(ge=0, le=10_000)]
Growth = Annotated[float, Field(ge=-50, le=50)]
Exponent = Annotated[float, Field(gt=0, le=2)]
_UNCHECKED = "Not checked against its source."


class Period(Schema):
    start: Time = Field(alias="from")
    to: Time
    trains_per_day: Annotated[float, Field(ge=0, le=1e7)]

    @model_validator(mode="after")
    def _runs_forward(self) -> Self:
        if self.to <= self.start:
            raise FieldError("to", 'must be after "from"')
        return self


class SnCurve(Schema):
    """A design curve, and the scatter about it."""

    category_mpa: Annotated[float, Field(ge=1, le=2000)] = Field(
        71, title="Category (MPa at 2 million cycles)", description=f"71 MPa is for riveted steel. {_UNCHECKED}"
    )
    slope: Slope = Field(3, title="Slope", description="EN 1993-1-9, as are the next three.")
    knee_cycles: Cycles = Field(5e6, title="Down to (cycles)")
    lower_slope: Slope = Field(5, title="Lower slope")
    cut_off_cycles: Cycles = Field(1e8, title="No damage beyond (cycles)")
    curve_cov: Cov = Field(0.58, title="COV of the S-N constant", description="JCSS.")
    design_deviations: Annotated[float, Field(ge=0, le=5)] = Field(
        2, title="Deviations under the mean curve", description=_UNCHECKED
    )
    miner_cov: Cov = Field(0.3, title="COV of Miner's sum at failure", description="JCSS.")

    @model_validator(mode="after")
    def _cuts_off_beyond_the_knee(self) -> Self:
        if self.cut_off_cycles < self.knee_cycles:
            raise FieldError("cut_off_cycles", "must not be fewer than the cycles at the change of slope")
        return self

    def curve(self) -> fatigue.SnCurve:
        return fatigue.SnCurve(**self.model_dump(include=set(fatigue.SnCurve.__dataclass_fields__)))

    def endurance(self) -> Variable:
        return fatigue.damage_at_failure(self.curve_cov, self.design_deviations, self.miner_cov)


class SpectrumRow(Schema):
    range_mpa: StressRange = Field(title="Stress range (MPa)")
    cycles: NonNegative = Field(title="Cycles a train")


class Measurement(Schema):
    year: Time
    loss_mm2: NonNegative
    sd_mm2: Annotated[float, Field(ge=1e-6, le=1e30)]


class Corrosion(Schema):
    area_mm2: VariableInput
    required_mm2: VariableInput
    exposed_perimeter_mm: NonNegative
    a_um: NonNegative
    b: Exponent
    loss_cov: Cov = 0
    since: Time | None = Field(None, description="The year in which the coating failed; by default, the opening.")
    measurements: list[Measurement] = Field([], max_length=1000)

    @model_validator(mode="after")
    def _has_a_section(self) -> Self:
        for name in ("area_mm2", "required_mm2"):
            if getattr(self, name).mean <= 0:
                raise FieldError((name, "mean"), "must be greater than 0")
        return self

    def loss(self, year: FloatArray, opened: float) -> Variable:
        def law(year: Any) -> FloatArray:
            exposed = year - (opened if self.since is None else self.since)
            return member.section_loss_mm2(self.exposed_perimeter_mm, self.a_um, self.b, exposed)

        seen = sorted(self.measurements, key=lambda each: each.year)
        forecast = member.updated_loss(self.loss_cov, [(float(law(m.year)), m.loss_mm2, m.sd_mm2) for m in seen])
        return forecast.at(law(year))


class Ciria(Schema):
    social_factor: Positive = Field(lines.CIRIA_BRIDGES, title="Social criterion factor μ", description="0.5: bridges.")
    life_years: Annotated[float, Field(ge=1, le=1000)] = Field(title="Design life T (years)")
    people: Annotated[float, Field(ge=1, le=1e9)] = Field(title="People at risk, n")

    @model_validator(mode="after")
    def _gives_a_probability(self) -> Self:
        if not 1e-30 < self.pf < 0.5:
            raise FieldError("social_factor", "gives no usable probability with this life and these people")
        return self

    @property
    def pf(self) -> float:
        return lines.ciria_pf(self.social_factor, self.life_years, self.people)


class MemberRequest(Schema):
    """Fatigue is given as `cycles_per_train` and `cycles_to_failure`, or as a train's `spectrum` and an `sn_curve`."""

    opened: Time
    year: Time
    traffic: list[Period] = Field(min_length=1, max_length=1000)
    growth_percent: Growth = 0
    cycles_per_train: NonNegative | None = None
    cycles_cov: Cov = 0
    cycles_to_failure: VariableInput | None = None
    spectrum: list[SpectrumRow] | None = Field(None, min_length=1, max_length=10_000)
    sn_curve: SnCurve = SnCurve()
    corrosion: Corrosion | None = None
    correlation: Annotated[float, Field(ge=-1, le=1)] = 0
    target_pf: Annotated[float, Field(ge=1e-100, lt=1)] | None = None
    ciria: Ciria | None = None

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.year < self.opened:
            raise FieldError("year", "is before the bridge was opened")
        for first, second in pairwise(sorted(self.traffic, key=lambda period: period.start)):
            if second.start < first.to:
                spans = (f"{period.start:g} to {period.to:g}" for period in (first, second))
                raise FieldError("traffic", f"the periods {' and '.join(spans)} overlap")
        for name in ("cycles_per_train", "cycles_to_failure"):
            if (getattr(self, name) is None) == (self.spectrum is None):
                raise FieldError(name, "is required without a spectrum, and must be left out with one")
        if self.cycles_to_failure and self.cycles_to_failure.mean <= 0:
            raise FieldError(("cycles_to_failure", "mean"), "must be greater than 0")
        if self.target_pf and self.ciria:
            raise FieldError("ciria", "give either this or target_pf, and not both")
        return self


def calculate_member(request: MemberRequest) -> dict[str, Any]:
    periods = sorted((period.start, period.to, period.trains_per_day) for period in request.traffic)
    traffic = member.Traffic(request.opened, periods, request.growth_percent / 100)
    if request.cycles_to_failure:
        endurance = request.cycles_to_failure.variable()
        cycles = wear = request.cycles_per_train or 0.0
        miner_limit = request.cycles_to_failure.mean
    else:
        ranges, counts = as_floats([(row.range_mpa, row.cycles) for row in request.spectrum or ()]).T
        endurance, cycles, miner_limit = request.sn_curve.endurance(), counts.sum(), 1.0
        wear = float(request.sn_curve.curve().damage(ranges, counts))
    rust = request.corrosion

    def by_fatigue(year: FloatArray) -> FloatArray:
        return member.fatigue_beta(endurance, wear * traffic.trains(year), request.cycles_cov)

    def by_corrosion(year: FloatArray) -> FloatArray:
        if rust is None:
            return np.full(year.shape, np.inf)
        loss = rust.loss(year, request.opened)
        return member.corrosion_beta(rust.area_mm2.variable(), rust.required_mm2.variable(), loss)

    def by_either(year: FloatArray) -> FloatArray:
        return member.combined_beta(by_fatigue(year), by_corrosion(year), request.correlation)

    now, target_pf = as_floats([request.year]), request.ciria.pf if request.ciria else request.target_pf or 1e-5
    target = float(beta_from_pf(target_pf))
    curves = {"fatigue": by_fatigue, "corrosion": by_corrosion, "combined": by_either}
    betas = {name: curve(now)[0] for name, curve in curves.items()}
    bounds = series.simple_bounds(
        [betas["fatigue"], betas["corrosion"]], series.uniform_correlation(2, request.correlation)
    )
    loss_mm2 = rust.loss(now, request.opened).mean[0] if rust else 0.0
    warnings = [f"No traffic is given for {start:g} to {end:g}, so none is counted." for start, end in traffic.gaps()]
    if rust and loss_mm2 >= rust.area_mm2.mean:
        warnings.append("The expected loss is the whole section: the member has corroded through.")
    if wear == 0:
        warnings.append("A train does no fatigue damage: it has no cycles, or all are under the cut-off.")
    return {
        "cycles_so_far": cycles * traffic.trains(request.year),
        "fatigue": {"beta": betas["fatigue"], "pf": pf_from_beta(betas["fatigue"])},
        "corrosion": rust
        and {"beta": betas["corrosion"], "pf": pf_from_beta(betas["corrosion"]), "loss_mm2": loss_mm2},
        "pf": pf_from_beta(betas["combined"]),
        "beta": betas["combined"],
        "bounds": {"pf_lower": bounds.pf_lower, "pf_upper": bounds.pf_upper},
        "target_pf": target_pf,
        "years_left": {name: member.years_left(curve, request.year, target) for name, curve in curves.items()},
        "miner": {
            "damage": wear * traffic.trains(request.year) / miner_limit,
            "years_left": member.years_left(
                lambda year: 1 - wear * traffic.trains(year) / miner_limit, request.year, 0
            ),
        },
        "warnings": warnings,
    }


class RainflowRequest(Schema):
    stress_mpa: list[Real]


def calculate_rainflow(request: RainflowRequest) -> dict[str, Any]:
    return {"cycles": np.column_stack(fatigue.rainflow(request.stress_mpa)), "warnings": []}
