"""The assumptions behind collapse rates, scour and estimated ratings, each with its origin. All can be edited."""

from typing import Annotated, Any

from pydantic import Field

from core.schema import Probability, Schema
from reliability.engine.collapse import Calibration

Rate = Annotated[float, Field(gt=0, le=0.5)]
Offset = Annotated[float, Field(ge=-3, le=3)]
Floods = Annotated[str, Field(pattern="^[RSOF]{8}$")]
_CALIBRATED = "Calibrated to observed collapses."


class Collapse(Schema):
    intercept: Annotated[float, Field(ge=0, le=6)] = Field(
        Calibration.intercept, title="Under traffic, Φ(−(a + b β)): a", description=_CALIBRATED
    )
    slope: Annotated[float, Field(ge=0.01, le=2)] = Field(Calibration.slope, title="and b", description=_CALIBRATED)
    redundancy_beta: Annotated[float, Field(ge=0, le=3)] = Field(
        Calibration.redundancy_beta,
        title="β lost by a fracture-critical bridge",
        description="NCHRP Report 406's margin for redundancy; not checked against it.",
    )
    posting_obeyed: Probability = Field(
        Calibration.posting_obeyed, title="Share of a posting that is obeyed", description="Assumed."
    )
    flood: Rate = Field(9e-5, title="Other flood damage, a year", description=_CALIBRATED)
    other: Rate = Field(5.5e-5, title="Collision, fire and the rest, a year", description=_CALIBRATED)
    poor_times: Annotated[float, Field(ge=1, le=20)] = Field(
        3,
        title="Both water rates multiplied by",
        description="With substructure, culvert or channel at 4 or less. Assumed.",
    )
    over_water: Probability = Field(
        0.7, title="Chance of being over water", description="Where that is not recorded. About Maryland's share."
    )
    prior_collapses: Annotated[float, Field(ge=0.1, le=1000)] = Field(
        5, title="Collapses that these rates are worth", description="Against your own record. Assumed."
    )

    def calibration(self) -> Calibration:
        return Calibration(self.intercept, self.slope, self.redundancy_beta, self.posting_obeyed)


class ScourRow(Schema):
    remote: Rate
    slight: Rate
    occasional: Rate
    frequent: Rate


def _row(title: str, *chances: float) -> Any:
    return Field(ScourRow(**dict(zip(ScourRow.model_fields, chances, strict=True))), title=title)


class ScourTable(Schema):
    code_1: ScourRow = _row("Codes 0 and 1", 0.01, 0.01, 0.01, 0.01)
    code_2: ScourRow = _row("Code 2", 0.005, 0.006, 0.008, 0.009)
    code_3: ScourRow = _row("Code 3", 0.0011, 0.0013, 0.0016, 0.002)
    code_4: ScourRow = _row("Code 4", 0.0004, 0.0005, 0.0006, 0.0007)
    code_5: ScourRow = _row("Code 5", 7e-6, 8e-6, 4e-5, 7e-5)
    code_6: ScourRow = _row("Code 6; also T and U (assumed)", 0.00018, 0.00025, 0.0004, 0.0005)
    code_7: ScourRow = _row("Code 7, and after a countermeasure", 0.00018, 0.00025, 0.0004, 0.0005)
    code_8: ScourRow = _row("Code 8, and after a replacement (assumed)", 4e-6, 5e-6, 2e-5, 4e-5)
    code_9: ScourRow = _row("Code 9", 2.5e-6, 3e-6, 4e-6, 7e-6)

    def annual_pf(self, code: str, floods: str) -> float:
        row = {"0": "1", "T": "6", "U": "6"}.get(code, code)
        return getattr(getattr(self, f"code_{row}"), floods)


class Flooding(Schema):
    highways: Floods = Field("OOOOSSSR", title="Interstates and freeways")
    arterials: Floods = Field("FOOOSSSR", title="Arterials, major and urban collectors, and any other class")
    local: Floods = Field("FFOOOSSR", title="Minor collectors and local roads")

    def frequency(self, road_class: str, waterway: int | None) -> str:
        """The column of the scour table; slight where the waterway's adequacy is unknown."""
        if waterway is None:
            return "slight"
        road = road_class.casefold()
        row = self.local if "local" in road or "minor collector" in road else self.arterials
        row = self.highways if any(word in road for word in ("interstate", "freeway", "motorway")) else row
        return next(name for name in ScourRow.model_fields if name[0] == row[max(waterway - 2, 0)].lower())


class Estimate(Schema):
    """ln RF. The defaults were fitted to Maryland's rated bridges of 2017."""

    fit_to_stock: bool = Field(True, title="Fit these to your own rated bridges")
    intercept: Offset = Field(0.81, title="Built in 1970, in condition 7")
    steel: Offset = 0.14
    concrete: Offset = 0.08
    prestressed: Offset = -0.05
    masonry: Offset = 0.11
    timber: Offset = -0.32
    iron: Offset = 0.09
    other: Offset = Field(-0.05, title="Other or unknown")
    per_decade: Annotated[float, Field(ge=-0.5, le=0.5)] = Field(0.05, title="For each decade later")
    per_rating: Annotated[float, Field(ge=0, le=0.5)] = Field(0.08, title="For each rating better")
    deviation: Annotated[float, Field(ge=0.05, le=2)] = Field(0.46, title="Standard deviation")
    unknown_year: Annotated[int, Field(ge=1800, le=2020)] = Field(
        1940, title="Year built, where unknown", description="Assumed."
    )

    def coefficients(self) -> tuple[float, ...]:
        """As `engine.estimate` takes them."""
        return tuple(self.model_dump(exclude={"fit_to_stock", "unknown_year"}).values())
