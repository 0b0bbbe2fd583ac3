"""Bridges' seismic risk, from their hazard curves and fragility, many at a time."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from core.bulk import batches
from inventory.models import Bridge, Work
from lcc.seismic.engine import hazard, hazus
from lcc.seismic.models import Fragility, HazardCurve, HazardLink
from reliability.engine.probability import FloatArray
from reliability.models import FailureModel

BATCH = 2000
COLLAPSE_MODE = "seismic-collapse"
_CALIFORNIA = ("06", "california")
_NOTHING_ENTERED = Fragility()


@dataclass(frozen=True)
class SeismicRisk:
    """`loss_ratio` is expected annual loss over replacement cost, and `collapse_rate` that of complete damage a year.

    With `in_failure_modes`, its collapse is in the bridge's β too.
    """

    loss_ratio: float
    collapse_rate: float
    in_failure_modes: bool = False


class Unknown(Exception):
    """A risk that cannot be calculated. The message tells the user what to add."""


@dataclass
class Exposure:
    """What is recorded of one bridge. `links` are by measure, and `replaced` holds the years of its replacements."""

    revision: int
    structure: hazus.Structure
    entered: Fragility = _NOTHING_ENTERED
    links: dict[str, HazardLink] = field(default_factory=dict)
    replaced: list[int] = field(default_factory=list)


@dataclass(frozen=True)
class Resistance:
    """A bridge's fragility as it is used: the medians hold every factor. `hazus_class` is None for entered ones."""

    measure: str
    medians_g: tuple[float, ...]
    dispersion: float
    loss_ratios: tuple[float, ...]
    hazus_class: int | None
    retrofit_factor: float
    cautions: tuple[str, ...]


@dataclass(frozen=True)
class Damage:
    """`rates` are those of reaching each of the four states, a year."""

    resistance: Resistance
    link: HazardLink
    rates: FloatArray

    @property
    def losses(self) -> FloatArray:
        """Each state's part of the expected annual loss, over the replacement cost."""
        return hazard.state_rates(self.rates) * self.resistance.loss_ratios

    def by_state(self, replacement_cost: float) -> list[dict[str, Any]]:
        own = self.resistance
        return [
            {
                "name": name,
                "median_g": own.medians_g[index],
                "loss_ratio": own.loss_ratios[index],
                "annual_rate": float(self.rates[index]),
                "chance_in_50_years": float(hazard.probability_from_rate(self.rates[index], 50)),
                "expected_annual_loss": float(self.losses[index]) * replacement_cost,
            }
            for index, name in enumerate(hazus.STATES)
        ]

    @property
    def cautions(self) -> list[str]:
        own = self.resistance
        return [
            *own.cautions,
            *hazard.coverage_warnings(self.link.curve.points, own.medians_g, own.dispersion, self.rates),
        ]


def annual_risk(bridge_ids: Iterable[int], median_factor: float = 1.0) -> dict[int, SeismicRisk]:
    """Each bridge's risk as it stands, with its medians multiplied by `median_factor`, as a further retrofit does.

    A bridge with no hazard curve or no fragility is left out: its risk is unknown, not zero.
    """
    risks = {}
    for ids in batches(bridge_ids, BATCH):
        modes = FailureModel.objects.filter(bridge_id__in=ids, kind=COLLAPSE_MODE)
        joined = set(modes.values_list("bridge_id", flat=True))
        for pk, found in assess(load(ids), median_factor).items():
            if isinstance(found, Damage):
                risks[pk] = SeismicRisk(float(found.losses.sum()), float(found.rates[-1]), pk in joined)
    return risks


def load(bridge_ids: Collection[int]) -> dict[int, Exposure]:
    """Up to a few thousand bridges, with a fixed number of queries."""
    rows = Bridge.objects.filter(pk__in=bridge_ids).order_by("pk")
    columns = ("pk", "revision", "region", "approach_spans", *hazus.Structure._fields[:-2])
    exposures = {
        pk: Exposure(revision, hazus.Structure._make((*facts, region.casefold() in _CALIFORNIA, approaches)))
        for pk, revision, region, approaches, *facts in rows.values_list(*columns)
    }
    links = list(HazardLink.objects.filter(bridge_id__in=exposures))
    curves = {curve.pk: curve for curve in HazardCurve.objects.filter(pk__in={link.curve_id for link in links})}
    for link in links:
        if link.curve_id in curves:
            link.curve = curves[link.curve_id]
            exposures[link.bridge_id].links[link.curve.measure] = link
    for entered in Fragility.objects.filter(bridge_id__in=exposures):
        exposures[entered.bridge_id].entered = entered
    for pk, day in Work.objects.filter(bridge_id__in=exposures, renew=True).values_list("bridge_id", "date"):
        exposures[pk].replaced.append(day.year)
    return exposures


def assess(exposures: dict[int, Exposure], median_factor: float = 1.0) -> dict[int, Damage | Unknown]:
    outcomes: dict[int, Damage | Unknown] = {}
    known = {}
    for pk, exposure in exposures.items():
        try:
            own = resistance(exposure)
            known[pk] = own, link_for(exposure, own.measure)
        except Unknown as gap:
            outcomes[pk] = gap
    return outcomes | dict(zip(known, damages(list(known.values()), median_factor), strict=True))


def damages(cases: Sequence[tuple[Resistance, HazardLink]], median_factor: float = 1.0) -> list[Damage]:
    if not cases:
        return []
    rates = hazard.damage_rates(
        [link.curve.points for _, link in cases],
        median_factor * np.array([own.medians_g for own, _ in cases]),
        [[own.dispersion] for own, _ in cases],
    )
    return [Damage(own, link, row) for (own, link), row in zip(cases, rates, strict=True)]


def link_for(exposure: Exposure, measure: str) -> HazardLink:
    """The curve for a measure. One for another measure is never used in its place."""
    if measure in exposure.links:
        return exposure.links[measure]
    if not exposure.links:
        raise Unknown("It has no hazard curve.")
    if "" in exposure.links:
        raise Unknown("Its hazard curve does not say which measure of shaking it is for. Edit the curve to state it.")
    raise Unknown(
        f"Its fragility is for {measure}, but its hazard is for {' and '.join(exposure.links)}. "
        f"Attach a curve of {measure}, or enter medians for the measure that it has."
    )


def resistance(exposure: Exposure, year: int = 9999) -> Resistance:
    """The fragility in a year, after the replacements and the retrofit recorded until then.

    A retrofit in the year of a replacement may have been of the old structure, so it does not count.
    """
    entered = exposure.entered
    rebuilt = max((each for each in exposure.replaced if each <= year), default=None)
    retrofitted = entered.retrofit_year is not None and (rebuilt or 0) < entered.retrofit_year <= year
    factor = entered.retrofit_factor if retrofitted else 1.0
    number, medians = None, tuple(getattr(entered, name) for name in Fragility.MEDIANS)
    cautions: tuple[str, ...] = ()
    if None in medians:
        structure = exposure.structure._replace(year_built=rebuilt or exposure.structure.year_built)
        number = entered.hazus_class or hazus.classify(structure)
        if number is None:
            missing = "number of spans" if structure.span_count is None else "NBI structure type"
            raise Unknown(f"Its Hazus class needs its {missing}. Record that, choose a class, or enter medians.")
        if structure.skew_deg == 90:
            raise Unknown("A skew of 90° leaves it no strength. Skew is measured from square, which is 0°.")
        medians, cautions = hazus.medians_g(number, structure), _cautions(structure, number, bool(entered.hazus_class))
    scaled = tuple(factor * median for median in medians)
    return Resistance(entered.measure, scaled, entered.dispersion, _loss_ratios(exposure), number, factor, cautions)


def _loss_ratios(exposure: Exposure) -> tuple[float, ...]:
    *milder, complete = (getattr(exposure.entered, name) for name in Fragility.LOSSES)
    is_default = complete == hazus.LOSS_RATIOS[-1]
    return *milder, hazus.complete_loss_ratio(exposure.structure.spans) if is_default else complete


def _cautions(structure: hazus.Structure, number: int, chosen: bool) -> tuple[str, ...]:
    may_be_major = structure.max_span_m is None and (structure.length_m is None or structure.length_m > 150)
    found = {
        f"It is recorded as one span, but is over twice as long as that, so {structure.spans} are assumed. "
        "Record its approach spans.": structure.hides_spans,
        "Its skew is not recorded and is taken as 0°. Any skew would raise the risk.": structure.skew_deg is None,
        "Its year is not recorded, so conventional design is assumed.": not chosen and structure.year_built is None,
        "Its longest span is not recorded, and is taken as 150 m or less.": not chosen and may_be_major,
        "Its type fits no Hazus class but 28, whose high medians may not suit it.": not chosen
        and number == hazus.OTHER,
    }
    return tuple(text for text, applies in found.items() if applies)
