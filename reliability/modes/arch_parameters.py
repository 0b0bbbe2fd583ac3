"""What an engineer enters for a masonry arch bridge, and each arch's capacity from it."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from core.schema import FieldError, Schema
from reliability.calc.arch import Factor, Metres
from reliability.engine import arch_ranges, mexe, series
from reliability.engine.probability import FloatArray
from reliability.inputs import Inputs
from reliability.modes.base import CannotAssess

MAX_ARCHES = 60


class UicArch(Schema):
    initial_pal_kn: Annotated[float, Field(ge=1, le=1e6)] = Field(title="Initial axle load (kN)")
    shape: Factor = 1
    material: Factor = 1
    joint: Factor = 1
    condition: Factor = 1
    spans: Factor | None = Field(None, title="Spans (blank: 0.9 outer, 0.8 inner)")


class ModifiedArch(Schema):
    """Geometry that is left out is taken from the bridge's span of the same number."""

    span_m: Metres | None = Field(None, title="Clear span (m)")
    rise_m: Metres | None = Field(None, title="Crown rise (m)")
    quarter_rise_m: Metres | None = Field(None, title="Quarter rise (m)")
    ring_m: Metres | None = Field(None, title="Ring (m)")
    fill_m: Annotated[float, Field(ge=0, le=1000)] | None = Field(None, title="Fill at crown (m)")
    span_rise: Factor = Field(1, title="Span/rise factor")
    barrel: Factor = Field(title="Barrel factor")
    fill: Factor = Field(title="Fill factor")
    width: Factor = Field(1, title="Joint width factor")
    depth: Factor = Field(1, title="Joint depth factor")
    mortar: Factor = Field(1, title="Mortar factor")
    condition: Factor = Field(1, title="Condition factor")

    @model_validator(mode="after")
    def _is_an_arch(self) -> Self:
        if self.rise_m and self.quarter_rise_m and self.quarter_rise_m >= self.rise_m:
            raise FieldError("quarter_rise_m", "must be less than the rise at the crown")
        return self

    def geometry(self, number: int, inputs: Inputs) -> mexe.ArchGeometry:
        span = next((span._asdict() for span in inputs.spans if span.number == number), {})
        sizes = {}
        for name in mexe.ArchGeometry.__dataclass_fields__:
            own = getattr(self, name)
            sizes[name] = span.get(name.replace("span", "length")) if own is None else own
            if sizes[name] is None:
                missing = ModifiedArch.model_fields[name].title
                raise CannotAssess(f'arch {number} needs "{missing}". Give it in the model, or in span {number}.')
        geometry = mexe.ArchGeometry(**sizes)  # type: ignore[arg-type]
        if geometry.quarter_rise_m >= geometry.rise_m:
            raise CannotAssess(f"arch {number} rises as much at its quarter points as at its crown.")
        return geometry


Least = Annotated[float, Field(ge=1, le=100)]
Greatest = Annotated[float, Field(ge=100, le=1000)]


class Ranges(Schema):
    capacity_mean_least: Least = Field(90, title="Mean capacity, from (%)")
    capacity_mean_greatest: Greatest = Field(110, title="Mean capacity, to (%)")
    capacity_spread_least: Least = Field(90, title="Its deviation, from (%)")
    capacity_spread_greatest: Greatest = Field(110, title="Its deviation, to (%)")
    load_mean_least: Least = Field(90, title="Mean axle load, from (%)")
    load_mean_greatest: Greatest = Field(110, title="Mean axle load, to (%)")
    load_spread_least: Least = Field(90, title="Its deviation, from (%)")
    load_spread_greatest: Greatest = Field(110, title="Its deviation, to (%)")
    spread: Literal["sd", "cov"] = Field(
        "sd",
        title="The deviations' ranges are of",
        json_schema_extra={"labels": {"sd": "The standard deviation", "cov": "The COV"}},
    )

    def factors(self) -> arch_ranges.Factors:
        names = ("capacity_mean", "capacity_spread", "load_mean", "load_spread")
        box = [(getattr(self, f"{name}_least") / 100, getattr(self, f"{name}_greatest") / 100) for name in names]
        return arch_ranges.Factors(box, self.spread == "cov")


class ArchBridge(Schema):
    """What both MEXE methods share."""

    pal_cov: Annotated[float, Field(ge=0, le=1)] = Field(
        0.1, title="COV of the axle capacity", description="Ohga et al. try 0 to 0.2, and use 0.1."
    )
    correlation: Annotated[float, Field(ge=0, le=1)] = Field(
        0, title="Correlation of the margins", description="0, independent, errs on the safe side."
    )
    correlated: Literal["adjacent", "all"] = Field(
        "adjacent",
        title="The correlation holds between",
        json_schema_extra={"labels": {"adjacent": "Neighbours only", "all": "All arches"}},
    )
    initial_beta: Annotated[float, Field(ge=1, le=30)] = Field(
        11, title="β per axle when new", description="An assumption of Ohga et al."
    )
    plateau_years: Annotated[int, Field(ge=0, le=2000)] = Field(
        125, title="Years before β begins to fall", description="An assumption of Ohga et al."
    )
    shortest_decline_years: Annotated[int, Field(ge=1, le=2000)] = Field(
        50, title="Fewest years of decline", description="Assumed. The bridge of Ohga et al. has 51."
    )
    heaviest_axles: Literal["tail", "lognormal"] = Field(
        "tail",
        title="The year's heaviest axle, from",
        json_schema_extra={"labels": {"tail": "The survey's tail fit, if any", "lognormal": "The lognormal"}},
    )
    ranges: Ranges | None = Field(
        None,
        title="Give ranges for what is uncertain",
        description="As percentages of each value. The band on the chart then shows the least and the greatest β.",
    )

    def capacities(self, inputs: Inputs) -> list[mexe.Capacity]:
        """Each arch's capacity, with `joint` and `condition` among its factors."""
        raise NotImplementedError

    def correlation_matrix(self, arches: int) -> FloatArray:
        build = series.adjacent_correlation if self.correlated == "adjacent" else series.uniform_correlation
        return build(arches, self.correlation)


class UicBridge(ArchBridge):
    dynamic: Annotated[float, Field(ge=1, le=10)] = Field(
        title="Dynamic factor", description="From the UIC code. Ohga et al. use 1.25."
    )
    arches: list[UicArch] = Field(
        min_length=1,
        max_length=MAX_ARCHES,
        title="Arches, from one end",
        description="Read the initial axle load and the factors from the UIC code's charts.",
    )

    def capacities(self, inputs: Inputs) -> list[mexe.Capacity]:
        return [
            mexe.uic_mexe(
                **arch.model_dump(exclude={"spans"}),
                spans=arch.spans or mexe.spans_factor(index, len(self.arches)),
                dynamic=self.dynamic,
            )
            for index, arch in enumerate(self.arches)
        ]


class ModifiedBridge(ArchBridge):
    cap_t: Annotated[float, Field(ge=1, le=1000)] = Field(
        70, title="Cap on the formula (t)", description="As commonly quoted; not checked against the standard."
    )
    arches: list[ModifiedArch] = Field(
        min_length=1,
        max_length=MAX_ARCHES,
        title="Arches, from one end",
        description="Geometry that is left blank comes from the bridge's span of the same number. "
        "Read the factors from the standard's tables and chart.",
    )

    def capacities(self, inputs: Inputs) -> list[mexe.Capacity]:
        return [
            mexe.modified_mexe(
                arch.geometry(number, inputs),
                **arch.model_dump(include={"span_rise", "barrel", "fill", "condition"}),
                joint=arch.width * arch.depth * arch.mortar,
                cap_t=self.cap_t,
            )
            for number, arch in enumerate(self.arches, 1)
        ]
