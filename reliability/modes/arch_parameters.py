"""What an engineer enters for a masonry arch bridge, and each arch's capacity from it."""

from typing import Annotated, Literal

from pydantic import Field

from core.schema import Schema
from reliability.calc.arch import Factor
from reliability.engine import mexe, series
from reliability.engine.probability import FloatArray
from reliability.inputs import Inputs

MAX_ARCHES = 60


class UicArch(Schema):
    initial_pal_kn: Annotated[float, Field(ge=1, le=1e6)] = Field(title="Initial axle load (kN)")
    shape: Factor = 1
    material: Factor = 1
    joint: Factor = 1
    condition: Factor = 1
    spans: Factor | None = Field(None, title="Spans (blank: 0.9 outer, 0.8 inner)")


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
