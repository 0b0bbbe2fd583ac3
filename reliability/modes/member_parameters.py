"""What an engineer enters for the member sets of a riveted bridge."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from core.schema import FieldError, NonNegative, Schema, Year
from reliability.calc.member import Ciria, Cov, Cycles, Exponent, Growth, Slope, SnCurve, SpectrumRow

Area = Annotated[float, Field(ge=1, le=1e9)]
ENVIRONMENTS = {"rural": (34.0, 0.65), "urban": (80.2, 0.593), "marine": (70.6, 0.789)}
"""Carbon steel's A (µm) and B, as commonly quoted; not checked against their source."""


class EnteredCycles(Schema):
    per_train: NonNegative = Field(title="Cycles a train")
    to_failure: Cycles = Field(title="Cycles to failure")
    cov: Cov = Field(0.1, title="Their COV")
    distribution: Literal["normal", "lognormal"] = "normal"
    slope: Slope = Field(3, title="S-N slope, for a change of load")


class Stresses(Schema):
    record: Annotated[str, Field(max_length=200)] | None = Field(
        None, title="Stress record", json_schema_extra={"wide": True}
    )
    spectrum: list[SpectrumRow] = Field([], max_length=200, title="Or one train's spectrum")
    factor: Annotated[float, Field(gt=0, le=100)] = Field(1, title="Stresses multiplied by")
    sn_curve: SnCurve = Field(
        SnCurve(), title="S-N curve", description="No curve for wrought iron is held: enter one from tests."
    )

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if bool(self.record) == bool(self.spectrum):
            raise FieldError("record", "give either a stress record or a spectrum, and not both")
        return self


class MemberCorrosion(Schema):
    area_mm2: Area = Field(title="Area when new (mm²)")
    area_cov: Cov = Field(title="Its COV")
    required_mm2: Area = Field(title="Area required (mm²)")
    required_cov: Cov = Field(title="Its COV")
    dead_share: Annotated[float, Field(ge=0, le=1)] = Field(
        0.5, title="Share of it for dead load", description="Assumed. A restriction leaves that part as it is."
    )
    exposed_perimeter_mm: NonNegative = Field(title="Exposed perimeter (mm)")
    since: Year = Field(title="Coating failed in (year)")
    environment: Literal["rural", "urban", "marine"] = "urban"
    a_um: NonNegative | None = Field(None, title="or your own A (µm)")
    b: Exponent | None = Field(None, title="and your own B")
    loss_cov: Cov = Field(title="COV of the loss")

    @model_validator(mode="after")
    def _has_a_whole_law(self) -> Self:
        if (self.a_um is None) != (self.b is None):
            raise FieldError("b" if self.b is None else "a_um", "is needed too: give both A and B, or neither")
        return self

    def law(self) -> tuple[float, float]:
        return ENVIRONMENTS[self.environment] if self.a_um is None or self.b is None else (self.a_um, self.b)


class MemberSet(Schema):
    name: Annotated[str, Field(min_length=1, max_length=100)] = Field(
        title="Member set", json_schema_extra={"wide": True}
    )
    cycles: EnteredCycles | None = Field(None, title="Fatigue from entered cycles to failure")
    stresses: Stresses | None = Field(None, title="Fatigue from stresses and an S-N curve")
    corrosion: MemberCorrosion | None = Field(None, title="Corrosion")

    @model_validator(mode="after")
    def _has_a_mode(self) -> Self:
        if self.cycles and self.stresses:
            raise FieldError("stresses", "give the fatigue either from cycles or from stresses, and not both")
        if not (self.cycles or self.stresses or self.corrosion):
            raise FieldError("cycles", "give the fatigue, the corrosion, or both")
        return self


class RivetedBridge(Schema):
    growth_percent: Growth = Field(0, title="Traffic growth (% a year)", description="From the last traffic period on.")
    cycles_cov: Cov = Field(0.1, title="COV of the cycles applied", description="Assumed.")
    correlation: Annotated[float, Field(ge=0, le=1)] = Field(
        0, title="Correlation of fatigue and corrosion", description="0, independent, errs on the safe side."
    )
    coating_years: Annotated[int, Field(ge=0, le=200)] = Field(
        15, title="Years that a repair halts corrosion", description="Assumed. A repair undoes no damage."
    )
    ciria: Ciria | None = Field(None, title="Set the line by CIRIA's formula, instead of Pf 10⁻⁵")
    members: list[MemberSet] = Field(
        min_length=1,
        max_length=100,
        title="Member sets",
        description="Each environment's A and B are as commonly quoted for carbon steel, and have not been checked.",
    )

    @model_validator(mode="after")
    def _names_differ(self) -> Self:
        names = [each.name for each in self.members]
        if repeated := [index for index, name in enumerate(names) if name in names[:index]]:
            raise FieldError(("members", repeated[0], "name"), "is the name of an earlier member set")
        return self
