"""The concerns of a programme's bridges, and which of them each set of treatments would leave."""

from collections.abc import Sequence

from networks.models import Treatment
from reliability.concerns import are_grave, concerns_of
from reliability.inputs import Inputs, Work


class Concerns:
    """Of one open bridge. Those `to_review` call for an engineer or a load rating before any work can be chosen."""

    def __init__(self, given: Inputs, codes: Sequence[str], treatments: Sequence[Treatment]) -> None:
        self._given, self._treatments, self.is_grave = given, treatments, are_grave(codes)
        is_unrated = not (given.ratings and given.ratings[-1].operating_factor)
        self.to_review = [code for code in codes if code == "severe" or (code == "unposted" and is_unrated)]
        self._left: dict[tuple[int, ...], list[str]] = {}

    def left(self, offers: tuple[int, ...] = ()) -> list[str]:
        """As the bridge's assessment would find them, were these treatments recorded as done in turn."""
        if offers not in self._left:
            given = self._given
            works = (_as_done(self._treatments[offer], given.year + 1 + turn) for turn, offer in enumerate(offers))
            after = given._replace(works=(*given.works, *works))
            codes = concerns_of(after, after.latest_conditions())
            said_once = {"scour"} if "undermined" in codes else set()
            self._left[offers] = [code for code in codes if code not in {*self.to_review, *said_once}]
        return self._left[offers]

    def count(self, offers: tuple[int, ...]) -> int:
        return len(self.left(offers))


def _as_done(treatment: Treatment, year: int) -> Work:
    return Work(f"{year}-01-01", *(getattr(treatment, name) for name in Work._fields[1:]))
