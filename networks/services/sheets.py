"""Lists as sheets, for CSV and xlsx."""

from collections.abc import Iterable
from typing import Any

from django.db.models import QuerySet

from core.exporting import Sheet
from networks.models import Action, Link, Network, Node, Pair, Placement, Plan, Treatment

TREATMENT_FIELDS = [
    *["name", "category", "cost_per_m2", "lump_sum", "closure_days", "repair_to", "capacity_factor", "load_factor"],
    *["ageing_factor", "ageing_years", "seismic_factor", "renew", "materials", "notes", "scour_protection", "acts_on"],
    *["worst_condition", "best_condition", "road_classes"],
]
ITEM_FIELDS = ["reference", "bridge_name", "action", "cost", "pf_before", "pf_after", "loss_avoided", "committed"]
ITEM_FIELDS.append("assumed")


def links(rows: QuerySet[Link]) -> Sheet:
    """In the columns that the import reads."""
    found = rows.select_related("start", "end").defer("shape").prefetch_related("placements").iterator(2000)
    cells = (
        (each.name, each.start.name, each.end.name, _yes(each.one_way), each.length_km, _joined(each.placements.all()))
        for each in found
    )
    return Sheet("links", ("id", "from", "to", "one_way", "length_km", "bridges"), cells)


def nodes(rows: QuerySet[Node], network: Network) -> Sheet:
    axes = ("longitude", "latitude") if network.geographic else ("x", "y")
    return Sheet("nodes", ("node", *axes), rows.values_list("name", "x", "y").iterator(5000))


def placements(rows: QuerySet[Placement]) -> Sheet:
    cells = (
        (each.reference, _yes(each.bridge_id), each.stated_pf, _joined(each.links.all()), each.source, each.doubt)
        for each in rows.prefetch_related("links").iterator(2000)
    )
    return Sheet("bridges", ("bridge", "in_inventory", "stated_pf", "links", "placed", "doubt"), cells)


def pairs(rows: Iterable[Pair], stale: set[int]) -> Sheet:
    figures = ("year", "pf_lower", "pf_upper", "method", "unassessed")
    cells = [
        (
            p.network.name,
            p.origin.name,
            p.destination.name,
            p.weight,
            *map(p.headline.get, figures),
            _yes(p.pk in stale),
            str(p),
        )
        for p in rows
    ]
    return Sheet("pairs", ("network", "origin", "destination", "weight", *figures, "stale", "name"), cells)


def routes(view: dict[str, Any], result: dict[str, Any]) -> list[Sheet]:
    """One year's routes, bridges and cuts, and the disconnection in every year."""
    year, whole = view["year"], result["disconnection"]
    listed = [
        (
            *(year, _joined(route["nodes"]), route["length_km"], route["pf_lower"], route["pf_upper"]),
            _references(route["bridges"]),
            _references(each for each in route["bridges"] if each["source"] == "unassessed"),
            *(route.get("number"), route.get("label"), route.get("minutes")),
            *((weakest["reference"], weakest["pf"]) if (weakest := route.get("weakest")) else (None, None)),
            _yes(route.get("number") == view["safest"]["number"]),
        )
        for route in view["routes"]
    ]
    columns = ("year", "nodes", "length_km", "pf_lower", "pf_upper", "bridges", "unassessed")
    legs = [
        (route["number"], leg["road"], leg["length_km"], leg["bridges"])
        for route in view["routes"]
        for leg in route.get("legs", ())
    ]
    notes = (view["assumption"], *view["warnings"], (view.get("listing") or {}).get("note"))
    years = range(result["first_year"], result["first_year"] + len(whole["pf_upper"]))
    ranked = [(year, each["reference"], each["pf"], each["source"], each["share"]) for each in view["importance"]]
    return [
        Sheet("routes", (*columns, "route", "name", "minutes", "weakest", "weakest_pf", "safest"), listed),
        Sheet(
            "cut off", ("year", "pf_lower", "pf_upper"), zip(years, whole["pf_lower"], whole["pf_upper"], strict=True)
        ),
        Sheet("importance", ("year", "bridge", "pf", "pf_source", "share"), ranked),
        Sheet("cuts", ("year", "bridges", "pf"), [(year, _references(c["bridges"]), c["pf"]) for c in view["cuts"]]),
        Sheet("notes", ("note",), [(text,) for text in notes if text]),
        *([Sheet("road by road", ("route", "road", "length_km", "bridges"), legs)] if legs else []),
    ]


def plans(rows: Iterable[Plan], stale: set[int]) -> Sheet:
    figures = ("year", "currency", "cost", "actions", "objective_before", "objective_after", "gap")
    cells = [(p.name, p.objective, p.budget, *map(p.result.get, figures), _yes(p.pk in stale)) for p in rows]
    return Sheet("plans", ("name", "objective", "budget", *figures, "stale"), cells)


def plan(record: Plan, is_stale: bool) -> list[Sheet]:
    result, figures = record.result, ("actions", "cost", "objective_after")
    rules = [(each["label"], *map(each.get, figures)) for each in result.get("rules", ())]
    curve = [(each["budget"], *map(each.get, figures)) for each in result.get("curve", ())]
    return [
        Sheet("plan", ("bridge", *ITEM_FIELDS[1:]), record.items.values_list(*ITEM_FIELDS).iterator(2000)),
        plans([record], {record.pk} if is_stale else set()),
        Sheet("rules of thumb", ("rule", *figures), rules),
        Sheet("other budgets", ("budget", *figures), curve),
        Sheet("notes", ("note",), [(text,) for text in result.get("warnings", ())]),
    ]


def treatments() -> Sheet:
    columns = (*TREATMENT_FIELDS, "is_example")
    rows = Treatment.objects.values_list(*columns)
    return Sheet("treatments", columns, ([_joined(c) if isinstance(c, list) else c for c in row] for row in rows))


def actions(rows: QuerySet[Action]) -> Sheet:
    cells = (
        (each.reference, each.name, each.cost, each.treatment and each.treatment.name, each.pf_after)
        for each in rows.iterator(2000)
    )
    return Sheet("actions", ("bridge", "name", "cost", "treatment", "pf_after"), cells)


def _yes(value: object) -> str:
    return "yes" if value else "no"


def _joined(items: Iterable[object]) -> str:
    return "; ".join(map(str, items))


def _references(bridges: Iterable[dict[str, Any]]) -> str:
    return _joined(bridge["reference"] for bridge in bridges)
