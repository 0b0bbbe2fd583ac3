"""Comparisons and programmes in sentences, for a reader who may not know what β is."""

import math
from typing import Any

from core.formatting import count, number

TRACKS = {"programme": "This programme", "worst_first": "Worst first", "nothing": "Do nothing"}
_ALL_TRACKS = {"programme": TRACKS["programme"], "benefit_cost": "Benefit-cost ranking"} | TRACKS
_AIMS = {
    "line": "Bridges above their line",
    "cost": "The least cost in all",
    "condition": "The least poor deck area",
    "targets": "The least budget for the targets",
}
PART_LABELS = {
    "works": "Works",
    "detours": "Detours during works",
    "failure": "Expected failure",
    "earthquake": "Earthquake loss",
    "residual": "Residual value",
    "restrictions": "Restrictions",
    "closures": "Closures",
    "lost_value": "Lost value",
}
RESTRICTION_NOTE = "A load restriction costs only its catalogue price: check that this covers the lasting detours."
REPLACEMENT_NOTE = (
    "A planned replacement renews the bridge's detailed model. Once it is recorded as done, the model is set aside, "
    "and the bridge falls back to screening until the model is saved again, so its β may differ from the plan."
)
_RIVALS = {"benefit_cost": "a benefit-cost ranking", "worst_first": "worst first"}
_PROVED = 1e-7
Result = dict[str, Any]


def money(amount: float, currency: str, *, up: bool = False) -> str:
    """To three significant figures. An amount that must be enough is rounded `up`."""
    if amount:
        step = 10.0 ** max(math.floor(math.log10(abs(amount))) - 2, 0)
        amount = (math.ceil if up else round)(amount / step) * step
    for size, word in ((1e12, "trillion"), (1e9, "billion"), (1e6, "million")):
        if abs(amount) >= size:
            return f"{currency}\u00a0{amount / size:,.4g}\u00a0{word}"
    return f"{currency}\u00a0{number(amount, 0)}"


def gap_percent(gap: float) -> str:
    """Rounded up, so that it is never understated."""
    return "0%" if gap <= _PROVED else f"{math.ceil(gap * 1e4) / 100:g}%"


def describe(steps: list[Result]) -> str:
    """A schedule in words, with each treatment's years together."""
    years: dict[str, list[str]] = {}
    for step in steps:
        years.setdefault(step["name"], []).append(str(step["year"]))
    return "; ".join(f"{name} in {', '.join(when)}" for name, when in years.items()) or "No work"


def notes(result: Result) -> list[str]:
    examples = "Some or all of the costs are Betaspan's examples. Enter your own under Settings before relying on this."
    return [examples] * result["example_costs"] + result["warnings"]


def strategy_headline(result: Result) -> str:
    """A strategy answers for β alone, so a concern comes first."""
    concerns = "; ".join(label[0].lower() + label[1:] for label in result.get("concerns", ()))
    return (f"Needs action, whatever is chosen here: {concerns}. " if concerns else "") + _by_beta(result)


def _by_beta(result: Result) -> str:
    best, last = result["strategies"][result["chosen"]], result["years"][-1]
    cost = f"at a present cost of {money(best['total'], result['currency'])}"
    if best["costs"]["failure"] is None:
        cost += " before the unknown risk of failure"
    if best["years_below"]:
        return (
            f"Nothing tried keeps this bridge above its acceptance line until {last}. The nearest leaves it below for "
            f"{count(best['years_below'], 'year')}, from {best['first_below']}, {cost}: {describe(best['steps'])}."
        )
    if not best["steps"]:
        return f"Doing nothing is cheapest, and the bridge stays above its acceptance line until {last}, {cost}."
    return f"The cheapest way found to keep this bridge above its line until {last}, {cost}: {describe(best['steps'])}."


def rate_sentence(result: Result) -> str:
    rates = result["rates"]
    span = f"from {rates[0]['percent']:g}% to {rates[-1]['percent']:g}%"
    regret = money(max(rate["regret"] for rate in rates), result["currency"])
    if changed := [f"{rate['percent']:g}%" for rate in rates if rate["change"] == "treatments"]:
        return (
            f"The choice depends on the discount rate: other work is cheaper at {', '.join(changed)}. "
            f"Keeping to it would cost at most {regret} more, at the rates tested {span}."
        )
    if any(rate["change"] == "timing" for rate in rates):
        return f"The same work is best at every rate tested {span}. Only its timing moves, saving at most {regret}."
    return f"The choice survives: the same work, in the same years, is best at every rate tested {span}."


def _tracks(result: Result) -> dict[str, str]:
    """The labels of those that it holds. An earlier release's programme has no benefit-cost ranking."""
    return {name: label for name, label in _ALL_TRACKS.items() if name in result["tracks"]}


def _poor(result: Result) -> str:
    return f"of {'deck area is' if result['condition_by'] == 'area' else 'bridges are'} {result['words']['poor']}"


def programme_headline(result: Result) -> str:
    if not result["bridges"]:
        return "None of these bridges has a reliability curve, so their safety is unknown and nothing can be planned."
    budget, currency, last = result["budget"], result["currency"], result["years"][-1]
    tracks, is_least = result["tracks"], any(each["objective"] == "budget" for each in result.get("objectives", ()))
    amount = "an average of " * (len(set(budget)) > 1) + money(sum(budget) / len(budget), currency, up=is_least)
    rival = next((name for name in ("benefit_cost", "worst_first") if name in tracks), None)
    unknown = f" The safety of {count(result['unknown'], 'more bridge')} is unknown." * bool(result["unknown"])

    if estimated := result.get("estimated"):
        unknown += f" {count(estimated, 'bridge has', 'bridges have')} no load rating, and only an estimate."

    def against(figure: str, form: str) -> str:
        other = f"{form.format(tracks[rival][figure][-1])} with {_RIVALS[rival]} and " if rival else ""
        return f"against {other}{form.format(tracks['nothing'][figure][-1])} with nothing done.{unknown}"

    ours, poor = tracks["programme"]["below"], tracks["programme"].get("poor_percent", [None])[-1]
    if result["aim"] in ("condition", "targets") and poor is not None:
        cures = ", and curing the concerns," * bool(result["safety_first"] and result["with_concern"])
        opening = f"Meeting your targets{cures} takes {amount} a year. With it" if is_least else f"With {amount} a year"
        return f"{opening}, {poor:.1f}% {_poor(result)} in {last}, {against('poor_percent', '{:.1f}%')}"
    if any(ours):
        verdict = f"{count(ours[-1], 'bridge')} {'is' if ours[-1] == 1 else 'are'}" if ours[-1] else "no bridge is"
        verdict += f" below the acceptance line in {last}"
    else:
        verdict = f"every assessed bridge stays above its acceptance line to {last}"
        verdict = f"no bridge is likely to be below its line by {last}" if result.get("estimated") else verdict
    return f"With {amount} a year, {verdict}, {against('below', '{:,}')}"


def gain_sentence(result: Result) -> str:
    """Against the benefit-cost ranking, or in an earlier release's programme worst first, whichever way it falls."""
    name = "benefit_cost" if "benefit_cost" in result["tracks"] else "worst_first"
    ours, other = result["tracks"]["programme"], result["tracks"][name]
    years, cost = (other[figure] - ours[figure] for figure in ("bridge_years_below", "present_cost"))
    time = f"{count(abs(years), 'bridge-year')} {'less' if years > 0 else 'more'}" if years else "as long"
    amount = (
        f"{money(abs(cost), result['currency'])} {'less' if cost > 0 else 'more'}" if abs(cost) >= 1 else "the same"
    )
    text = f"Against {_RIVALS[name]} on the same budget, bridges spend {time} below the line,"
    text += f" and it costs {amount} in all."
    if ours.get("mean_poor_percent") is not None:
        text += (
            f" On average {ours['mean_poor_percent']:.2f}% {_poor(result)}, against {other['mean_poor_percent']:.2f}%."
        )
    if (dearer := ours["present_cost"] - result["tracks"]["nothing"]["present_cost"]) >= 1:
        text += f" Road users included, it costs {money(dearer, result['currency'])} more in all than doing nothing."
    riskier = sum(mine > 1.01 * theirs for mine, theirs in zip(ours["risk"], other["risk"], strict=True))
    return text + f" It carries more risk in {riskier} of the {len(ours['risk'])} years." * bool(riskier)


def _waiting_sentence(result: Result) -> str:
    """Empty where no open bridge has a concern, or the programme is from before they were served."""
    if not (total := result.get("with_concern")):
        return ""
    waiting, first = result["waiting"], result["years"][0]
    if not waiting:
        return f"None waits: the work of {first} cures the concerns of {count(total, 'open bridge')}."
    cured = [row["cured_in"] for row in waiting if row["cured_in"]]
    text = f"Of {count(total, 'open bridge')} with a concern, {len(waiting):,} must wait beyond {first}."
    text += f" The last to be cured is in {max(cured, default=0)}." * bool(cured)
    never = len(waiting) - len(cured)
    return text + f" {count(never, 'is', 'are')} not cured by {result['years'][-1]}." * bool(never)


def _target_sentences(result: Result) -> list[str]:
    def outcome(row: Result, name: str) -> str:
        track = row["tracks"][name]
        if track["missed_in"] is None:
            return "met throughout"
        if track["met_from"]:
            return f"met from {track['met_from']}"
        return f"missed in {track['missed_in']}, and at the end with {track['shares'][-1]:.1f}%"

    return [
        f"{row['target']}: {outcome(row, 'programme')}. With nothing done, {outcome(row, 'nothing')}."
        for row in result.get("targets", ())
    ]


def gap_sentences(result: Result) -> list[str]:
    sentences = []
    for place, each in enumerate(result["objectives"]):
        proved, gap = each["gap"] <= _PROVED, f"a gap of {gap_percent(each['gap'])}"
        if each["objective"] == "line":
            found = f"It leaves {count(round(each['value']), 'bridge-year')} below the line"
            limit = f"No programme on this budget leaves fewer than {each['bound']:,.0f}: {gap}."
            sentences.append(f"{found}, which is proved the fewest on this budget." if proved else f"{found}. {limit}")
        elif each["objective"] == "condition":
            found = f"On average over the years, {each['value']:.2f}% {_poor(result)}"
            limit = f"No programme on this budget gets under {math.floor(each['bound'] * 100) / 100:.2f}%: {gap}."
            sentences.append(f"{found}, which is proved the least on this budget." if proved else f"{found}. {limit}")
        elif each["objective"] == "budget":
            found = f"Its general fund is {money(each['value'], result['currency'], up=True)} a year"
            limit = f"No level amount under {money(each['bound'], result['currency'])} meets the targets: {gap}."
            sentences.append(
                f"{found}, which is proved the least that meets the targets." if proved else f"{found}. {limit}"
            )
        else:
            rival = "programme that does as well on the line" if place else "programme on this budget"
            found = f"Its present cost is {money(each['value'], result['currency'])}"
            saving = money(each["value"] - each["bound"], result["currency"], up=True)
            limit = f"could save more than {saving} of that: {gap}"
            sentences.append(f"{found}. No {rival} {'costs less' if proved else limit}.")
    return sentences


def need_sentences(result: Result) -> list[str]:
    currency, first, sentences = result["currency"], result["years"][0], []
    backlog = result["tracks"]["nothing"]["below"][0]
    every = "every bridge" if result.get("estimated") and not result.get("unknown") else "every assessed bridge"
    for need in result["needs"] if backlog else result["needs"][:1]:
        amount, years = money(need["yearly_budget"], currency, up=True), need["catch_up_years"]
        falls = need["afterwards"] is not None and need["afterwards"] < need["yearly_budget"]
        falls = falls and money(need["afterwards"], currency, up=True) != amount
        if not backlog:
            text = f"Keeping {every} above its line takes {amount} a year"
        elif years == 1:
            when = "this year" if falls else "a year"
            text = f"Lifting today's backlog at once, and keeping {every} above its line, takes {amount}"
            text += f" {when}"
        else:
            text = f"Clearing today's backlog by {first + years - 1}, with no other bridge falling below,"
            text += f" takes {amount} a year"
        if backlog and falls:
            text += f", and from {first + years} no more than {money(need['afterwards'], currency, up=True)} a year"
        if result.get("safety_first") and result["with_concern"]:
            text += ". This cures the concerns too"
        if need["beyond_help"]:
            text += f". That leaves out {count(need['beyond_help'], 'bridge')} for which no treatment is enough"
        sentences.append(f"{text}.")
    return sentences
