"""Fitting the estimate of a load rating to the owner's rated bridges, and testing it on them."""

import zlib
from typing import Any

import numpy as np
from django.db.models import Count, F, Max, OuterRef, Q, Subquery
from django.db.models.functions import Coalesce, Least

from core import results
from inventory.models import Bridge, Inspection, LoadRating
from reliability.assumptions import MATERIALS, Assumptions
from reliability.engine import estimate
from reliability.inputs import Rating
from reliability.models import Policy
from reliability.modes._ratings import is_judged_sufficient

FEWEST_RATED = 30
_MOST_RATED = 20_000
_FOLDS = 5


def keep_fitted() -> None:
    """Fit again if the ratings have changed. Where that moves a coefficient, the bridges that use it become stale."""
    policy = Policy.current()
    ratings = LoadRating.objects.aggregate(Count("pk"), Max("updated_at"))
    stamp = results.stamp(ratings, policy.assumptions_id)
    if policy.estimator.get("stamp") != stamp:
        fitted = _fit(policy.assumptions.parsed())
        moved = fitted.get("coefficients") != policy.estimator.get("coefficients")
        Policy.objects.update(estimator=fitted | {"stamp": stamp}, revision=F("revision") + int(moved))


def _fit(assumptions: Assumptions) -> dict[str, Any]:
    """The coefficients, and how the fit does on bridges left out of it. With few bridges the defaults stand."""
    rows = _rated(assumptions)
    if len(rows) < FEWEST_RATED or not assumptions.estimate.fit_to_stock:
        return {"rated": len(rows)}
    material, built, condition, factor, is_floor, fold = map(np.array, zip(*rows, strict=True))
    terms = estimate.design(material, built, condition, len(MATERIALS))
    prior, chance = np.array(assumptions.estimate.coefficients()), np.empty(len(rows))
    for left_out in (fold == each for each in range(_FOLDS)):
        trial = estimate.fit(terms[~left_out], factor[~left_out], is_floor[~left_out], prior)
        chance[left_out] = estimate.chance_under_one(trial, terms[left_out])
    # Rounding keeps one more rating from changing every estimate.
    coefficients = estimate.fit(terms, factor, is_floor, prior).round(2) + 0.0
    is_under = (factor < 1) & ~is_floor
    return {
        "rated": len(rows),
        "coefficients": coefficients.tolist(),
        "auc": estimate.auc(chance, is_under),
        "under_one_expected": float(chance.sum()),
        "under_one_found": int(is_under.sum()),
    }


def _rated(assumptions: Assumptions) -> list[tuple[int, int, int, float, bool, int]]:
    """Each rated bridge's material, year, condition, factor, whether that is only a floor, and its fold.

    Generated examples are used only where there is nothing else, and a large stock is sampled evenly.
    """
    own = Bridge.objects.filter(is_example=False).exists()
    newest = (F("date").desc(nulls_last=True), "-pk")
    rating = LoadRating.objects.filter(bridge=OuterRef("pk"), withdrawn="").order_by(*newest)
    inspections = Inspection.objects.filter(Q(superstructure__isnull=False) | Q(culvert__isnull=False), withdrawn="")
    lower = Least(Coalesce("superstructure", "culvert"), Coalesce("culvert", "superstructure"))
    found = inspections.filter(bridge=OuterRef("pk")).order_by(*newest).annotate(lower=lower).values("lower")
    ratings = LoadRating.objects.filter(withdrawn="", bridge__is_example=not own)
    ids = list(ratings.order_by("bridge_id").values_list("bridge_id", flat=True).distinct())
    bridges = Bridge.objects.filter(pk__among=set(ids[:: len(ids) // _MOST_RATED + 1])).order_by("pk")
    latest = {name: Subquery(rating.values(name)[:1]) for name in Rating._fields[1:]}
    columns = ("identifier", "material", "year_built", "service", "condition", "lower", *latest)
    rows = []
    for identifier, material, built, service, in_class, condition, *values in bridges.annotate(
        lower=Subquery(found[:1]), **latest
    ).values_list(*columns):
        if (given := Rating(None, *values)).operating_factor:
            rows.append(
                (
                    MATERIALS.index(material or "other"),
                    built or assumptions.estimate.unknown_year,
                    getattr(assumptions.stand_ins, in_class or "unknown") if condition is None else condition,
                    given.operating_factor,
                    given.at_ceiling or is_judged_sufficient(given, service),
                    zlib.crc32(identifier.encode()) % _FOLDS,
                )
            )
    return rows
