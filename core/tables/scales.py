"""A user's own scale, such as 0 to 100 or A to D, and what its values mean on ours."""

import re
from dataclasses import dataclass

from core.errors import Refused
from core.tables import values

SCALE = "condition_scale"
"""The import option that holds a scale, written as `0-60=poor; 60-70=fair; 70-100=good` or `A=8; B=6`."""
UNKNOWN = "unknown"
MEANINGS = (*"9876543210", "good", "fair", "poor", UNKNOWN)
_NUMBER = r"\d+(?:\.\d+)?"


@dataclass(frozen=True)
class Step:
    """One value, or with `to` a band of numbers."""

    value: str
    to: str
    means: str

    def __str__(self) -> str:
        return f"{self.value}{'-' * bool(self.to)}{self.to}={self.means}"


@dataclass(frozen=True)
class Scale:
    steps: tuple[Step, ...]

    @classmethod
    def parse(cls, text: str) -> "Scale":
        steps = []
        for part in filter(None, map(str.strip, re.split(r"[;,\n]", text))):
            given, _, means = (side.strip() for side in part.rpartition("="))
            band = re.fullmatch(rf"({_NUMBER})\s*[-–]\s*({_NUMBER})", given)
            if not given or means.lower() not in MEANINGS:
                raise Refused(f'{SCALE}: "{part}" is not VALUE=MEANING, where the meanings are {", ".join(MEANINGS)}.')
            if band and float(band[1]) >= float(band[2]):
                raise Refused(f'{SCALE}: "{given}" must run from the lower number to the higher.')
            steps.append(Step(*(band.groups() if band else (given, "")), means.lower()))  # type: ignore[call-arg]
        bands = sorted((float(step.value), float(step.to)) for step in steps if step.to)
        if any(later[0] < earlier[1] for earlier, later in zip(bands, bands[1:], strict=False)):  # noqa: RUF007
            raise Refused(f"{SCALE}: two of the bands overlap.")
        return cls(tuple(steps))

    def meaning(self, text: str) -> str:
        """A single value comes before a band, and a number on the edge of two bands belongs to the higher."""
        digits = re.fullmatch(r"(\d+(?:[.,]\d+)?) ?%?", text)
        number = float(digits[1].replace(",", ".")) if digits else None
        for step in sorted(self.steps, key=lambda step: (bool(step.to), -float(step.value) if step.to else 0)):
            if step.to:
                if number is not None and float(step.value) <= number <= float(step.to):
                    return step.means
            elif text.casefold() == step.value.casefold() or (
                re.fullmatch(_NUMBER, step.value) and number == float(step.value)
            ):
                return step.means
        if text.casefold() in values.EMPTY or text.upper() == "N":
            return UNKNOWN
        raise ValueError(f'"{text[:40]}" is not on the condition scale that was given')
