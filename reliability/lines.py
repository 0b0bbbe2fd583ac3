"""The acceptance lines that every installation starts with."""

from collections.abc import Iterator

from reliability.engine.probability import beta_from_pf
from reliability.inputs import Line

SCREENING = "aashto-operating"
ARCH = "nordic-not-serious-brittle"
MEMBER = "ciria-case-study"
GENERAL = "en1990-rc2-1"
SCOUR = "scour"

CIRIA_BRIDGES = 0.5
"""CIRIA's social criterion factor for bridges, as Dissanayake and Karunananda quote it."""

_NORDIC = {"not serious": (3.09, 3.71, 4.26), "serious": (3.71, 4.26, 4.75), "very serious": (4.26, 4.75, 5.20)}
_FAILURES = ("ductile with reserve", "ductile without reserve", "brittle")
_EN_1990 = {"RC1": (4.2, 3.3), "RC2": (4.7, 3.8), "RC3": (5.2, 4.3)}
_JCSS = {"costly": (3.1, 3.3, 3.7), "normal": (3.7, 4.2, 4.4), "cheap": (4.2, 4.4, 4.7)}
_UNCHECKED = "The reference period has not been checked against the source."


def ciria_pf(social_factor: float, life_years: float, people: float) -> float:
    """CIRIA's acceptable Pf over a structure's life: 10⁻⁴ μ T / n (Dissanayake and Karunananda, Eq. 9)."""
    return 1e-4 * social_factor * life_years / people


def built_in() -> Iterator[tuple[str, str, Line, str]]:
    """Each line's key, source, values and note."""
    yield SCREENING, "AASHTO", Line("AASHTO operating", 2.5, "period", 5), _UNCHECKED
    yield "aashto-inventory", "AASHTO", Line("AASHTO inventory", 3.5, "period", 75), _UNCHECKED
    for consequences, betas in _NORDIC.items():
        for failure, beta in zip(_FAILURES, betas, strict=True):
            line = Line(f"Nordic: {consequences}, {failure}", beta, "period", 1)
            yield f"nordic {consequences} {failure}".replace(" ", "-"), "Nordic committee", line, _UNCHECKED
    for name, pair in _EN_1990.items():
        for years, beta in zip((1, 50), pair, strict=True):
            line = Line(f"EN 1990 {name}, {years} year{'s' * (years > 1)}", beta, "period", years)
            yield f"en1990-{name.lower()}-{years}", "EN 1990", line, ""
    for cost, betas in _JCSS.items():
        for size, beta in zip(("minor", "moderate", "large"), betas, strict=True):
            line = Line(f"JCSS: {size} consequences, {cost} measures", beta, "period", 1)
            yield f"jcss-{size}-{cost}", "JCSS", line, ""
    note = "The value of Dissanayake and Karunananda's case study. The life of 100 years is an assumption."
    yield MEMBER, "CIRIA", Line("CIRIA, Pf 10⁻⁵", float(beta_from_pf(1e-5)), "cumulative", 100), note
    note = (
        "Betaspan's own choice: on HYRISK's table it fails exactly the scour-critical codes. No other line replaces it."
    )
    yield SCOUR, "Betaspan", Line("Scour, Pf 10⁻³ a year", round(float(beta_from_pf(1e-3)), 4), "period", 1), note
