"""Charts of a bridge's strategies, and of programmes year by year."""

from collections.abc import Sequence
from typing import Any

from core import charts
from core.charts import Figure
from lcc.planning.services.wording import _ALL_TRACKS, PART_LABELS, _tracks

Result = dict[str, Any]
_COLOURS = (charts.AMBER, charts.GREEN, charts.PURPLE, charts.SKY, charts.INK)
_DASHES = ("solid", "dashdot", "longdash")
_PART_COLOURS = (
    charts.BLUE,
    charts.SKY,
    charts.RED,
    charts.AMBER,
    charts.GREEN,
    charts.PURPLE,
    charts.INK,
    charts.GREY,
)
_TRACK_STYLES: dict[str, dict[str, Any]] = {
    "programme": {"colour": charts.BLUE, "width": 3},
    "benefit_cost": {"colour": charts.GREEN, "dash": "dashdot"},
    "worst_first": {"colour": charts.AMBER, "dash": "dash"},
    "nothing": {"colour": charts.GREY, "dash": "dot"},
}
_MEASURES = {
    "below": "Bridges below their line",
    "risk": "Expected loss a year ({})",
    "backlog": "Backlog ({})",
    "poor_percent": "Share (%)",
    "good_percent": "Share (%)",
}
_ON_THE_CURVE = {
    "line": ("bridge_years_below", "Bridge-years below the line"),
    "cost": ("present_cost", "Present cost ({})"),
    "condition": ("mean_poor_percent", "Mean share that is poor (%)"),
}


def _years() -> dict[str, Any]:
    return charts.axis("Year", tickformat="d")


def _amounts(title: str, **options: Any) -> dict[str, Any]:
    return charts.axis(charts.label(title), rangemode="tozero", hoverformat=",.0f", **options)


def _style(place: int) -> dict[str, Any]:
    return {"colour": _COLOURS[place % len(_COLOURS)], "dash": _DASHES[place // len(_COLOURS) % len(_DASHES)]}


def _from_today(result: Result, strategy: Result) -> tuple[list[int], list[float]]:
    """Work in the first year is drawn as a step from today's β, which is that of doing nothing."""
    years, beta, today = result["years"], strategy["beta"], result["strategies"][0]["beta"][0]
    return (years, beta) if beta[0] == today else ([years[0], *years], [today, *beta])


def saw_teeth(result: Result) -> Figure:
    """Each strategy's β against the line. The chosen one is drawn last, with a marker on each year of work."""
    years, target, strategies = result["years"], result["target_beta"], result["strategies"]
    chosen = strategies[result["chosen"]]
    hover: dict[str, Any] = {"hovertemplate": "%{y:.2f}"}
    traces = []
    for place, each in enumerate(each for each in strategies if each is not chosen):
        style = {"colour": charts.GREY, "dash": "dot"} if not each["steps"] else _style(place - bool(chosen["steps"]))
        when, beta = _from_today(result, each)
        traces.append(charts.line(each["name"], when, beta, **style, **hover))
    when, beta = _from_today(result, chosen)
    traces.append(charts.line(f"{chosen['name']} (chosen)", when, beta, charts.BLUE, width=4, **hover))
    traces.append(
        charts.line("Acceptance line", years, [round(target, 4)] * len(years), charts.RED, dash="dash", **hover)
    )
    if steps := chosen["steps"]:
        when, text = [step["year"] for step in steps], [charts.label(step["name"]) for step in steps]
        values = [chosen["beta"][year - years[0]] for year in when]
        traces.append(
            charts.points(
                "Work", when, values, charts.INK, symbol="square", size=11, text=text, hovertemplate="%{text}"
            )
        )
    shown = [target, *(value for each in strategies for value in each["beta"])]
    top = min(max(shown), max(target + 8, max(chosen["beta"])))
    title = f"β, {result['basis']} (higher is safer)"
    y = charts.axis(title, range=[max(min(shown), -4) - 0.3, top + 0.3])
    return charts.figure(traces, _years(), y, hovermode="x unified", height=460)


def cost_split(result: Result) -> Figure:
    strategies = result["strategies"]
    places = list(range(len(strategies)))
    names = [charts.label(each["name"]) + " (falls below)" * bool(each["years_below"]) for each in strategies]
    traces = [
        charts.bars(label, [each["costs"][part] for each in strategies], places, colour, orientation="h")
        for (part, label), colour in zip(PART_LABELS.items(), _PART_COLOURS, strict=True)
        if strategies[0]["costs"].get(part) is not None
    ]
    totals = [each["total"] for each in strategies]
    traces.append(charts.points("Total", totals, places, charts.INK, symbol="diamond", size=12, orientation="h"))
    x = _amounts(f"Present cost ({result['currency']})", zeroline=True)
    y = charts.axis(tickvals=places, ticktext=names, autorange="reversed", showgrid=False)
    return charts.figure(traces, x, y, barmode="relative", hovermode="y unified", height=130 + 38 * len(places))


def spending(result: Result) -> Figure:
    years = result["years"]
    spent = {fund["name"]: fund["spend"] for fund in result.get("funds", ())}
    spent = spent if len(spent) > 1 else {"Spent": result["tracks"]["programme"]["spend"]}
    traces = [charts.bars(name, years, spent[name], colour) for name, colour in zip(spent, charts.SERIES, strict=False)]
    traces.append(charts.line("Budget", years, result["budget"], charts.INK, dash="dash"))
    traces[-1]["line"]["shape"] = "hvh"
    y = _amounts(f"{result['currency']} a year")
    return charts.figure(traces, _years(), y, hovermode="x unified", height=300, barmode="stack")


def _by_budget(result: Result) -> Figure | None:
    """The aim against the size of the budget."""
    figure, title = _ON_THE_CURVE.get(result["aim"], _ON_THE_CURVE["condition"])
    points, ours = result.get("curve", ()), result["tracks"]["programme"].get(figure)
    if len(points) < 2 or ours is None:
        return None
    budgets, values = ([point[name] for point in points] for name in ("yearly_budget", figure))
    traces = [
        charts.line(_ALL_TRACKS["benefit_cost"], budgets, values, charts.GREEN) | {"mode": "lines+markers"},
        charts.points(
            _ALL_TRACKS["programme"], [sum(result["budget"]) / len(result["budget"])], [ours], charts.BLUE, size=13
        ),
    ]
    y = _amounts(title.format(result["currency"])) | {"hoverformat": ",.2f" if "percent" in figure else ",.0f"}
    return charts.figure(traces, _amounts(f"Budget a year ({result['currency']})"), y, height=300)


def against_baselines(result: Result) -> dict[str, Figure]:
    """A figure for each of `below`, `risk` and `backlog`; and where it has them, the shares and `by_budget`."""
    lines = [
        (label, result["years"], result["tracks"][name], _TRACK_STYLES[name]) for name, label in _tracks(result).items()
    ]
    return _yearly(lines, result["currency"]) | ({"by_budget": curve} if (curve := _by_budget(result)) else {})


def scenarios(named: Sequence[tuple[str, Result]]) -> dict[str, Figure]:
    """Several programmes, with the first one's baselines."""
    styles = [_TRACK_STYLES["programme"], *(_style(place) for place in range(1, len(named)))]
    lines = [
        (name, each["years"], each["tracks"]["programme"], style)
        for (name, each), style in zip(named, styles, strict=True)
    ]
    name, first = named[0]
    labels = {"worst_first": f"Worst first ({name})", "nothing": _ALL_TRACKS["nothing"]}
    lines += [(label, first["years"], first["tracks"][track], _TRACK_STYLES[track]) for track, label in labels.items()]
    return _yearly(lines, first["currency"], height=380)


def _yearly(lines: Sequence[tuple[str, Any, Result, Result]], currency: str, height: int = 300) -> dict[str, Figure]:
    figures = {}
    for measure, title in _MEASURES.items():
        held = [line for line in lines if line[2].get(measure, [None])[0] is not None]
        if not (traces := [charts.line(label, years, track[measure], **style) for label, years, track, style in held]):
            continue
        few = measure == "below" and max(max(trace["y"]) for trace in traces) < 6
        y = _amounts(title.format(currency), **({"dtick": 1} if few else {}))
        y |= {"hoverformat": ".2f"} if "percent" in measure else {}
        figures[measure] = charts.figure(traces, _years(), y, hovermode="x unified", height=height)
    return figures
