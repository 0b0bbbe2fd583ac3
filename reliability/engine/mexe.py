"""The provisional axle load (PAL) of a masonry arch, by the two MEXE methods."""

from dataclasses import dataclass

from core.units import GRAVITY

OUTER_SPANS_FACTOR = 0.9
INNER_SPANS_FACTOR = 0.8


@dataclass(frozen=True)
class Capacity:
    initial_pal_kn: float
    pal_kn: float
    factors: dict[str, float]
    warnings: tuple[str, ...] = ()


def spans_factor(index: int, arches: int) -> float:
    """The UIC factor for arch `index` (from 0): 0.9 outer and 0.8 inner (Ohga et al., Table 3); 1 for a lone arch."""
    if arches == 1:
        return 1.0
    return OUTER_SPANS_FACTOR if index in (0, arches - 1) else INNER_SPANS_FACTOR


def uic_mexe(
    initial_pal_kn: float,
    *,
    shape: float,
    material: float,
    joint: float,
    condition: float,
    spans: float,
    dynamic: float,
) -> Capacity:
    """UIC code MEXE (Ohga et al., Eqs. 3.1 and 3.2). The initial load and the factors are read from the code."""
    factors = {"shape": shape, "material": material, "joint": joint, "condition": condition, "spans": spans}
    pal_kn = initial_pal_kn * shape * material * joint * condition * spans / dynamic
    return Capacity(initial_pal_kn, pal_kn, factors | {"dynamic": dynamic})


@dataclass(frozen=True)
class ArchGeometry:
    """Clear span L, rise at the crown rc and at the quarter points rq, ring thickness d and fill at the crown h."""

    span_m: float
    rise_m: float
    quarter_rise_m: float
    ring_m: float
    fill_m: float


def modified_mexe(
    arch: ArchGeometry,
    *,
    span_rise: float,
    barrel: float,
    fill: float,
    joint: float,
    condition: float,
    cap_t: float = 70.0,
    max_span_m: float = 18.0,
) -> Capacity:
    """Modified MEXE (BA 16/97): PAL = 740 (d + h)² / L^1.3 tonnes, times Fsr Fp Fm Fj Fc.

    `span_rise` (Fsr) is read from the standard's chart, and `joint` is width × depth × mortar. The cap, the span
    limit and Fp = 1 for rq/rc ≤ 0.75 are as commonly quoted, and have not been checked against the standard.
    """
    depth = arch.ring_m + arch.fill_m
    formula_t = 740 * depth**2 / arch.span_m**1.3
    shape = arch.quarter_rise_m / arch.rise_m
    profile = 1.0 if shape <= 0.75 else min(2.3 * (1 - shape) ** 0.6, 1.0)
    material = (barrel * arch.ring_m + fill * arch.fill_m) / depth
    flatness = arch.span_m / arch.rise_m
    limits = [
        (formula_t > cap_t, f"The formula gives {formula_t:.0f} t, so the cap of {cap_t:g} t is used."),
        (arch.span_m > max_span_m, f"The span of {arch.span_m:g} m is beyond the method's limit of {max_span_m:g} m."),
        (arch.fill_m > arch.ring_m, "The fill is deeper than the ring is thick, where the method may be unsafe."),
        (
            flatness > 4 and span_rise >= 1,
            f"The span is {flatness:.1f} times the rise. Above 4 the span/rise factor is less than 1: "
            "read it from the chart, because this result is too high.",
        ),
    ]
    initial_kn = min(formula_t, cap_t) * GRAVITY
    factors = {"span_rise": span_rise, "profile": profile, "material": material, "joint": joint, "condition": condition}
    pal_kn = initial_kn * span_rise * profile * material * joint * condition
    return Capacity(initial_kn, pal_kn, factors, tuple(text for applies, text in limits if applies))
