"""Files in FHWA's Specifications for the National Bridge Inventory: a JSON list of bridges, read one at a time."""

import re
from collections.abc import Callable, Iterator, Mapping
from datetime import date
from functools import cache, partial
from statistics import median
from typing import IO, Any, TypeVar

import ijson

from core.errors import Refused
from core.fields import limits
from core.formatting import count
from core.tables import Problems, Source, values
from core.units import AREA_M2, LENGTH_KM, LENGTH_M
from inventory import codes
from inventory.models import Bridge, Inspection, LoadRating
from inventory.models.bridge import area_of, condition_of
from inventory.readers import _plain_units, _states, _words
from inventory.readers import _snbi_codes as coded
from inventory.readers import nbi_items as item
from inventory.readers.entries import Entry, InspectionValues, RatingValues, SpecialValues

_FIRST_SUBMITTAL = 2026
_NO_DETOUR_KM = 199  # what the NBI wrote for a dead end, which SNBI writes as 999
_ROUTINE = ("1", "2")  # the kinds of inspection that are initial or routine
_FEET = LENGTH_M["ft"]
_T = TypeVar("_T")
Part = Mapping[str, Any]


def is_snbi(source: Source) -> bool:
    return bool(re.match(r"\s*[\[{]", head := source.head()) and re.search(r'"B\.?ID\.?01"\s*:', head, re.IGNORECASE))


def read(
    source: Source, problems: Problems, progress: Callable[[int], None], state: str = "", day: date | None = None
) -> list[Entry]:
    """The file's bridges. Line n is its nth bridge. `state` and `day` serve those that name none."""
    region, entries, days = _states.stated(state), [], []
    lines: dict[tuple[Any, ...], int] = {}
    for line, record in enumerate(_records(source, progress), 1):
        if not isinstance(record, dict):
            problems.reject(source.name, line, "", "is not a bridge's record")
            continue
        found = _Record(source.name, line, record, problems).entries(region, day)
        if found and (first := lines.setdefault(found[0][:2], line)) != line:
            cause = f'"{found[0].identifier}" is also on line {first}'
            problems.doubt(source.name, line, "BID01", cause, "taken as one bridge, described by its later inspection")
        entries += found
        days += [entry.date for entry in found[:1]]
    if not entries and not problems.bad:
        raise Refused(f"{source.name}: the file holds no bridges. Nothing was imported.")
    problems._locate(lines.items())
    vintage = _vintage(days)
    if undated := days.count(None):
        problems.note(
            f"{source.name}: {count(undated, 'bridge')} with no routine inspection's date. Their findings are undated, "
            f"or dated 1 January {vintage} where they replace an earlier file's. To date them, give --date."
        )
    factors = [entry.rating.operating_factor for entry in entries if entry.rating and 0 < entry.rating[0] < 99]
    if factors and median(factors) > _plain_units.GREATEST_FACTOR:
        raise Refused(
            f"{source.name}: its operating ratings (BLR06), such as {median(factors):g}, look like tons, and SNBI "
            "holds rating factors. Divide tons by those of the rating vehicle. Nothing was imported."
        )
    if unknown := sum(bool(entry.fallback) for entry in entries):
        problems.note(f"{source.name}: {count(unknown, 'bridge')} with no posting status. A new one's is unknown.")
    return [entry._replace(vintage=vintage) for entry in entries]


def _vintage(days: list[date | None]) -> int:
    """A file that dates few of its records is still later than any in the NBI's format."""
    dated = [each for each in days if each]
    return max(dated).year if 2 * len(dated) > len(days) else min(_FIRST_SUBMITTAL, date.today().year)


class _Recoded:
    """A text in any encoding as the UTF-8 that the parser takes."""

    def __init__(self, text: IO[str], progress: Callable[[int], None]) -> None:
        self._text, self._progress, self._done = text, progress, 0

    def read(self, size: int) -> bytes:
        block = self._text.read(size // 4).encode()
        self._done += len(block)
        self._progress(self._done)
        return block


def _records(source: Source, progress: Callable[[int], None]) -> Iterator[Any]:
    """The list may stand alone or inside an object, and one bridge may stand for a list."""
    head = source.head()
    before = head[: re.search(r'"B\.?ID\.?01"|$', head, re.IGNORECASE).start()]  # type: ignore[union-attr]
    inside = re.search(r'"([^".]+)"\s*:\s*\[\s*\{[^{\[]*$', before)
    prefix = "item" if head.lstrip()[0] == "[" else f"{inside[1]}.item" if inside else ""
    number = 0
    with source.open_text() as text:
        try:
            for record in ijson.items(_Recoded(text, progress), prefix, use_float=True):
                number += 1
                yield record
        except (ijson.JSONError, OverflowError) as error:
            raise Refused(
                f"{source.name}: the JSON is damaged or cut short after {count(number, 'bridge')} "
                f"({str(error).splitlines()[0].strip()[:80]}). Export it again. Nothing was imported."
            ) from None


def _plain(part: Part) -> Part:
    """Items are known with or without their dots, and lists in any case."""
    return part if all(map(_IS_PLAIN, part)) else {_key(key): value for key, value in part.items()}


_IS_PLAIN = re.compile(r"B[A-Z]+\d\d|[A-Z][a-z][A-Za-z]+").fullmatch


def _key(key: str) -> str:
    return key.replace(".", "").upper() if key[-1:].isdigit() else key[:1].upper() + key[1:]


class _Record:
    """One bridge. Only its identity, its condition ratings and its operating rating can make it bad."""

    def __init__(self, file: str, line: int, record: Part, problems: Problems) -> None:
        self._file, self._line, self._items, self._problems = file, line, _plain(record), problems
        self._is_bad = False

    def entries(self, state: str | None, stated_day: date | None) -> list[Entry]:
        """The bridge with its inspection, and then its load rating, which has a date of its own."""
        items = self._items
        region = self._read(items, "BL01", _states.code, decisive=True) or state
        identifier = self._read(items, "BID01", item.identifier, decisive=True)
        for name, value, advice in (("BL01", region, "; give the state with --region"), ("BID01", identifier, "")):
            if not value and not self._is_bad:
                self._reject(name, f"is missing{advice}")
        ratings = [self._read(items, f"BC0{part}", _words.number_rating, decisive=True) for part in range(1, 5)]
        operating = self._read(items, "BLR06", _factor, decisive=True)
        if self._is_bad or not identifier:
            return []
        routine = [
            (self._read(each, "BIE02", _past_day) or date.min, self._number(each, "BIE05", "inspection_months"))
            for each in self._list("Inspections")
            if _text(each.get("BIE01")) in _ROUTINE
        ]
        day, months = max(routine, key=lambda each: each[0], default=(date.min, None))
        inspected = stated_day if day == date.min else day
        posting, service = self._posting()
        details = self._details() | self._spans(ratings[3] is not None) | self._roads()
        details |= {"inspection_months": months, "service": service}
        scour = self._scour(details["over_water"])
        found = InspectionValues(
            **dict(zip(Inspection.RATINGS, ratings, strict=True)),  # type: ignore[arg-type]
            condition=condition_of(ratings),
            scour=scour,
            channel=self._read(items, "BC09", codes.appraisal),
            waterway=self._code(items, "BAP02", coded.OVERTOPPING),
            posting=posting,
        )
        previous = self._read(items, "BID03", item.identifier)
        bridge = Entry(
            *(region, identifier, tuple(map(details.get, Bridge.IMPORTED)), inspected),
            found if inspected or any(value not in (None, "") for value in found) else None,
            *(None, None, None),
            None if service else {"service": Bridge.Service.UNKNOWN.value},
            previous if previous and previous.strip("0") and previous.upper() != "N" else None,
            (*self._special("underwater", "3", "BC15"), *self._special("fracture", "4", "BC14")),
        )
        if operating is None:
            return [bridge]
        method = self._code(items, "BLR04", coded.METHODS) or "unknown"
        rating = RatingValues(operating, self._read(items, "BLR05", _factor), method, False)
        rated = self._read(items, "BLR03", _past_day) or inspected
        return [bridge, Entry(region, identifier, (), rated, None, rating, None)]

    def _special(self, kind: str, code: str, rated_by: str) -> list[tuple[date, SpecialValues]]:
        """The latest inspection of a kind, with its rating."""
        found = [each for each in self._list("Inspections") if _text(each.get("BIE01")) == code]
        dated = [
            (day, self._number(each, "BIE05", "inspection_months"))
            for each in found
            if (day := self._read(each, "BIE02", _past_day))
        ]
        latest = sorted(dated, key=lambda each: each[0])[-1:]
        return [
            (day, SpecialValues(kind, months, self._read(self._items, rated_by, codes.appraisal)))
            for day, months in latest
        ]

    def _details(self) -> dict[str, Any]:
        items = self._items
        length, width = (self._number(items, *each, _FEET) for each in (("BG02", "length_m"), ("BG05", "deck_width_m")))
        approach = self._number(items, "BG09", "deck_width_m", _FEET)
        north, east = (self._number(items, *each) for each in (("BL05", "latitude"), ("BL06", "longitude")))
        built = self._read(items, "BW01", item.year)
        rebuilt = [
            self._read(work, "BW02", item.year) or 0
            for work in self._list("Works")
            if {"BR1", "BR01", "RECONSTRUCTED"} & set(_text(work.get("BW03")).upper().split("|"))
        ]
        return {
            **({"latitude": north, "longitude": east} if north and east else {}),
            "year_built": built,
            "year_reconstructed": max((year for year in rebuilt if year > (built or 0)), default=None),
            "length_m": length,
            "deck_width_m": width,
            "max_span_m": self._number(items, "BG03", "max_span_m", _FEET),
            "deck_area_m2": self._number(items, "BG15", "deck_area_m2", AREA_M2["ft2"])
            or area_of(length, width or approach),
            "skew_deg": None if _text(items.get("BG11")) == "99" else self._number(items, "BG11", "skew_deg"),
            "fracture_critical": self._code(items, "BIR01", coded.FRACTURE_CRITICAL),
            "needs_underwater": self._read(items, "BIR03", codes.flag),
            "owner": self._code(items, "BCL01", coded.OWNERS),
            "district": self._read(items, "BL04", partial(codes.label, digits=2)),
            "county": self._read(items, "BL02", partial(codes.label, digits=3)),
        }

    def _spans(self, is_culvert: bool) -> dict[str, Any]:
        """The main set with the most spans gives the material and the type."""
        sets = [
            (_text(each.get("BSP01"))[:1].upper(), self._number(each, "BSP02", "span_count"), each)
            for each in self._list("SpanSets")
        ]
        if not (main := [(spans or 0, each) for kind, spans, each in sets if kind in ("M", "C")]):
            return {}
        chosen = max(main, key=lambda each: each[0])[1]
        kind, form = self._code(chosen, "BSP04", coded.MATERIALS), self._code(chosen, "BSP06", coded.DESIGNS)
        if is_culvert or _text(chosen.get("BSP05")) in coded.BURIED:
            form = _words.CULVERT
        if kind in (1, 3, 5) and self._code(chosen, "BSP05", coded.CONTINUOUS):
            kind += 1
        return {
            "material": item.MATERIALS.get(str(kind)),
            "structure_type": None if kind is None or form is None else 100 * kind + form,
            "span_count": sum(spans for spans, _ in main) or None,
            "approach_spans": sum(spans or 0 for kind, spans, _ in sets if kind == "A"),
        }

    def _roads(self) -> dict[str, Any]:
        """Traffic is that of the roads that the bridge carries, and never of those below it."""
        features = [
            (_text(each.get("BF01"))[:1].upper(), _text(each.get("BF02")).upper(), each)
            for each in self._list("Features")
        ]
        carried = [(kind, each) for kind, where, each in features if where in ("C", "T", "L")]
        below = [(kind, each) for kind, where, each in features if where == "B"]
        roads = [(self._number(each, "BH09", "daily_traffic"), each) for kind, each in carried if kind == "H"]
        roads.sort(key=lambda road: -(road[0] or 0))
        named = (
            [each for _, each in roads] or [each for _, each in carried],
            [each for _, each in sorted(below, key=lambda each: each[0] != "W")],
        )
        names = (_text(side[0].get("BF03")).partition("|")[0] for side in named if side)
        found: dict[str, Any] = {
            "name": (_text(self._items.get("BID02")).partition("|")[0] or " over ".join(filter(None, names)))[:200]
            or None,
            "kind": "rail" if not roads and any(kind == "R" for kind, _ in carried) else "road",
            "over_water": any(kind in ("W", "F") for kind, _ in below) if below else None,
        }
        if not roads:
            return found
        counts = [
            (traffic, self._number(each, "BH10", "daily_traffic")) for traffic, each in roads if traffic is not None
        ]
        traffic, road = sum(vehicles for vehicles, _ in counts), roads[0][1]
        if traffic and all(trucks is not None and trucks <= vehicles for vehicles, trucks in counts):
            found["truck_percent"] = round(100 * sum(trucks for _, trucks in counts) / traffic, 2)
        is_dead_end = _text(road.get("BH17")) == "999"
        return found | {
            "daily_traffic": traffic if counts else None,
            "traffic_year": self._read(road, "BH11", item.year),
            "detour_km": float(_NO_DETOUR_KM)
            if is_dead_end
            else self._number(road, "BH17", "detour_km", LENGTH_KM["mi"]),
            "road_class": self._code(road, "BH01", coded.ROAD_CLASSES),
            "highway_system": self._read(road, "BH03", codes.highway_system),
        }

    def _scour(self, over_water: bool | None) -> str | None:
        appraised = self._code(self._items, "BAP03", coded.SCOUR | {"N": "N"})
        is_dry = over_water is False or (over_water is None and _text(self._items.get("BC11")) == "N")
        return self._code(self._items, "BC11", coded.OBSERVED_SCOUR) or appraised or ("N" if is_dry else None)

    def _posting(self) -> tuple[str | None, str | None]:
        """The latest posting status, and the service that it implies."""
        dated = [
            (self._read(each, "BPS02", _day) or date.min, n, each)
            for n, each in enumerate(self._list("PostingStatuses"))
        ]
        if not (dated := [each for each in dated if each[0] <= date.today()]):
            return None, None
        posting = self._code(max(dated, key=lambda each: each[:2])[2], "BPS01", coded.POSTINGS)
        return posting, codes.SERVICE_OF.get(posting or "", Bridge.Service.UNKNOWN.value)

    def _list(self, name: str) -> list[Part]:
        parts = self._items.get(name) or []
        parts = [parts] if isinstance(parts, dict) else parts
        if not isinstance(parts, list) or not all(isinstance(part, dict) for part in parts):
            self._problems.doubt(self._file, self._line, name, "is not a list of records")
            return []
        return list(map(_plain, parts))

    def _code(self, part: Part, name: str, meanings: Mapping[str, _T]) -> _T | None:
        if (code := _text(part.get(name)).upper()) and code not in meanings:
            self._problems.doubt(self._file, self._line, name, f'"{code[:20]}" is not a known code')
        return meanings.get(code)

    def _number(self, part: Part, name: str, field: str, scale: float = 1) -> Any:
        """A number within the limits of one of a bridge's fields. A 0 where none can be stands for unknown."""
        low, high, is_whole = _limits(field)

        def read(text: str) -> float | None:
            value = round(values.to_number(text, ".") * scale, 6)
            if not low <= value <= high and value:
                raise ValueError(f'"{text}" is out of range')
            return None if value < low else round(value) if is_whole else value

        return self._read(part, name, read)

    def _read(self, part: Part, name: str, read: Callable[[str], _T | None], *, decisive: bool = False) -> _T | None:
        if not (text := _text(part.get(name))):
            return None
        try:
            return read(text)
        except ValueError as error:
            (self._reject if decisive else partial(self._problems.doubt, self._file, self._line))(name, str(error))
            return None

    def _reject(self, name: str, cause: str) -> None:
        self._problems.reject(self._file, self._line, name, cause)
        self._is_bad = True


@cache
def _limits(field: str) -> tuple[float, float, bool]:
    return *limits(Bridge, field), Bridge._meta.get_field(field).get_internal_type() == "IntegerField"


def _text(value: Any) -> str:
    if isinstance(value, float) and abs(value) >= 1e15:
        return f"{value:.16e}"
    text = "" if value is None else str(int(value) if isinstance(value, float) and value.is_integer() else value)
    return "" if text in values.NULLS else text.replace("\0", "").strip()


def _factor(text: str) -> float | None:
    value, (low, high) = values.to_number(text, "."), limits(LoadRating, "operating_factor")
    if not low <= value <= high:
        raise ValueError(f'"{text}" is not a rating factor')
    return value


def _day(text: str) -> date:
    return values.to_date(text, "mdy")


def _past_day(text: str) -> date:
    if not date(1900, 1, 2) <= (day := _day(text)) <= date.today():
        raise ValueError(f"{day} is {'in the future' if day > date.today() else 'too long ago'}")
    return day
