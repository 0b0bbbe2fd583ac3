"""Condition in sentences, in the owner's words: a group's shares, a target's prospect, and one bridge's chances."""

from collections.abc import Mapping

import numpy as np

from core import _measures
from core.formatting import chance, count, number
from inventory.models import Condition
from reliability.models._shares import Measure
from reliability.services._outlook import Chances
from reliability.services._shares.figures import Shares
from reliability.services._shares.targets import Outcome, Prospect, is_missed
from reliability.services._shares.totals import Kind

Words = Mapping[str, str]
YEARS_ON = 10
"""The period of an asset management plan (23 CFR 515.7)."""


def percent(value: float, decimals: int = 1) -> str:
    """Never rounded to none or to all."""
    step, text = 10.0**-decimals, f"{value:.{decimals}f}%"
    if 1e-4 < value < step / 2:
        return f"under {step:g}%"
    return f"over {100 - step:g}%" if 1e-4 < 100 - value < step / 2 else text


def inspection_years(shares: Shares) -> str:
    """Such as "2015 to 2017"; empty unless most inspections have a date."""
    if shares.inspection_years is None:
        return ""
    first, last = shares.inspection_years
    return f"{last} or before" if first is None else str(last) if first == last else f"{first} to {last}"


def is_mostly_old(shares: Shares) -> bool:
    return 2 * shares.number(Kind.OLD) > shares.rated


def headline(shares: Shares, words: Words) -> str:
    whole = "deck area" if shares.measure == Measure.AREA else "bridges"
    if not shares.bridges:
        return "No bridge matches."
    if not shares.rated:
        return f"The condition is unknown for {'all ' * (shares.bridges > 1)}{count(shares.bridges, 'bridge')}."
    if (found := shares.inspected) is None:
        return "No bridge with a known condition has a deck area, so there are no shares by area."
    # Where most are left out, the sentence must not seem to speak for the stock.
    counted = shares.rated - shares.number(Kind.RATED_WITHOUT_AREA) * (shares.measure == Measure.AREA)
    if 2 * counted < shares.bridges:
        few = f"the {counted:,} of {shares.bridges:,} bridges that can be measured"
        whole = f"the deck area of {few}" if shares.measure == Measure.AREA else few
    is_old = is_mostly_old(shares)
    when = f"As inspected, mostly in {inspection_years(shares)}" if is_old else "As inspected"
    verb = ("is", "was", "are", "were")[is_old + 2 * (shares.measure == Measure.COUNT)]
    said = f"{when}, {percent(found.good)} of {whole} {verb} {words['good']} and {percent(found.poor)} {words['poor']}."
    if (then := shares.expected(0 if is_old else YEARS_ON)) is None:
        return said
    work = "With no work since, expect" if is_old else "With no further work, expect"
    year = "now" if is_old else f"in {shares.totals.year + YEARS_ON}"
    return f"{said} {work} {percent(then.good)} {words['good']} and {percent(then.poor)} {words['poor']} {year}."


def counted_apart(shares: Shares) -> list[str]:
    """What the shares leave out, and what they include that a reader might not expect."""
    area = number(_measures.amount(shares.unknown_area_m2, "m²"), 0)
    extent = f", with {area} {_measures.name('m²')} of deck" if shares.unknown_area_m2 else ""
    lines = {
        Kind.UNKNOWN: f"In no share: {{}} of unknown condition{extent}.",
        Kind.RATED_WITHOUT_AREA: "Counted only by number: {} with no deck area.",
        Kind.UNLISTED: "Counted only in past years: {} that the latest NBI file lacks.",
        Kind.UNDATED: "Taken as current, and in no past year: {} whose inspection has no date.",
        Kind.CLOSED: "Counted like any other, as in FHWA's figures: {} closed to traffic.",
    }
    return [line.format(count(found, "bridge")) for kind, line in lines.items() if (found := shares.number(kind))]


def prospect(found: Prospect) -> str:
    if found.status == Outcome.UNKNOWN:
        return "It cannot be judged: none of its bridges has a known condition" + (
            " and deck area." if found.target.measure == Measure.AREA else "."
        )
    inspected = "" if found.inspected_percent is None else f"as inspected ({_beside(found, found.inspected_percent)})"
    if found.status == Outcome.NO_FORECAST:
        return f"Met {inspected}. There is no forecast until its bridges are assessed."
    if found.status == Outcome.MISSED:
        if found.last_year is None or found.year == found.this_year:
            return f"Missed already, {inspected}."
        return f"Missed {inspected}, but expected to be met now, as after recorded work. It {_ahead(found)}."
    return f"Met {inspected}. It {_ahead(found)}." if inspected else f"It {_ahead(found)}."


def _beside(found: Prospect, value: float) -> str:
    """With as many decimals as it takes to show on which side of the target it lies."""
    is_over = is_missed(found.target, value)
    decimals = next((n for n in (1, 2, 3) if is_missed(found.target, round(value, n)) == is_over), 4)
    return percent(value, decimals)


def _ahead(found: Prospect) -> str:
    def named(year: int | None) -> str:
        return f"after {found.last_year}" if year is None else "now" if year == found.this_year else str(year)

    if found.year is None:
        edge = f", though within the band it could be missed from {named(found.earliest)}"
        return f"is expected to hold through {found.last_year}{edge if found.earliest else ', across the whole band'}"
    if found.year == found.this_year and found.expected_percent is not None:
        said = f"is expected to be missed by now ({_beside(found, found.expected_percent)})"
        if found.latest == found.this_year:
            return f"{said}, across the whole band"
        held = found.latest - 1 if found.latest else found.last_year
        return f"{said}, though within the band it could hold through {held}"
    band = "" if found.earliest == found.latest else f" (band: {named(found.earliest)} to {named(found.latest)})"
    return f"is expected to be missed in {found.year}{band}"


def outlook(chances: Chances, words: Words) -> str:
    now, later = chances.whole[0], chances.whole[YEARS_ON]
    likeliest, poor = Condition.values[int(np.argmax(now))], words["poor"]
    said = f"Condition now: {words[likeliest]}."
    if now.max() < 1 - 1e-9:
        said = f"Condition now: most likely {words[likeliest]} ({chance(float(now.max()))})."
    if now[-1] >= 1 - 1e-9:
        return f"{said} It will stay so without work."
    by = f"by {chances.years[YEARS_ON]} is {chance(float(later[-1]))}"
    return f"{said} With no further work, its chance of being {poor} {by}."
