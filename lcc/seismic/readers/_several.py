"""One curve of several: the mean, and not a quantile or a realisation; the total, and not one source's part."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from pathlib import PurePosixPath

from core.formatting import count
from core.tables import Problems, Source
from core.tables.columns import fold
from core.tables.rows import Row
from lcc.seismic.readers._other_content import OtherContent, refuse_paperwork
from lcc.seismic.readers.cells import quoted, stem

_CENTRAL = re.compile(r"(?<![a-z])(mean|total|average|avg)(?![a-z])")
_SHARE = r"\d*\.?\d+"
_QUANTILE = re.compile(
    rf"(?<![a-z])(?:(?:quantile|fractile|percentile)(?:[ _-]curves?)?[ _:=-]*{_SHARE}"
    rf"|{_SHARE} ?(?:th|st|nd|rd|%)?[ _-]*(?:quantile|fractile|percentile)"
    r"|(?:rlz|reali[sz]ation)[ _:=#-]*\d+)"
)
# A bridge may be called "Median" or "84th", so these count only in a heading or beside a mean.
_SHORT_QUANTILE = re.compile(
    r"median|std|sigma|upper|lower|max|min|[pq][ _-]?(?:0\.)?\d\d?(?:\.\d)?|\d\d?(?:\.\d)?(?:th|%|pct)|0\.\d+"
)
_QUANTILE_HEADING = re.compile(
    r"(?<![a-z\d.])(median|fractile|percentile|quantile|\d\d?th|[pq]\d\d|(upper|lower) bound)\b"
)
_KIND = re.compile(r"""\bkind=\W?([\w.-]+)""")
_MEASURE_FOLDER = re.compile(r"pg[avd]|sa\d+p\d+", re.IGNORECASE)
_PART = re.compile(r"(?:^|/)(source|gmm|magnitude)/(?:([^/]+)/curves(?:-truncated)?|([^/]+))\.csv$", re.IGNORECASE)
_NO_CURVES = re.compile(
    r"(?:^|/)(?:(?:calc-)?config\.json|map\.csv|(?:hazard|quantile)_(?:map|uhs)[^/]*|realizations[^/]*"
    r"|sitemesh[^/]*|site_model[^/]*)$|/(?:dis|de)agg/",
    re.IGNORECASE,
)


def is_central(text: str) -> bool:
    return bool(_CENTRAL.search(text.casefold()))


def is_quantile(heading: str) -> bool:
    return bool(_QUANTILE_HEADING.search(heading.casefold().replace("_", " ")))


def is_wanted(label: str, wanted: str) -> bool:
    """`wanted` is the user's choice. Without one, a curve is wanted if it is the mean or the total, or has no label."""
    if wanted and not _is_mean(wanted):
        return _plain(wanted) in (_plain(label), _plain(label.rpartition("/")[2]))
    return _is_mean(label) or not label


def _is_mean(label: str) -> bool:
    return is_central(label) and not is_quantile(label) and "/" not in label


def _plain(label: str) -> str:
    return re.sub(r"curves?|[^\w.]|_", "", label.casefold())


def unwanted(labels: Iterable[str], wanted: str, line: int = 1) -> OtherContent:
    held = list(dict.fromkeys(label[:60] or "mean" for label in labels))
    sought = wanted if wanted and not _is_mean(wanted) else "the mean or total curve"
    advice = f"To take it all the same, give --curve '{held[0]}'"
    advice = "Leave --curve out" if any(map(_is_mean, held)) else f"Import {sought}. {advice}"
    return OtherContent(f"not {sought}", advice, line, f"the file holds {', '.join(held[:10])}, not {sought}")


def check_file(source: Source, title: str, wanted: str) -> None:
    """Refuses a file whose title or name says that it holds another curve than the wanted one."""
    if not is_wanted(label := _label(source, title), wanted):
        raise unwanted([label], wanted)


def _label(source: Source, title: str) -> str:
    if kind := _KIND.search(title):
        return kind[1]
    if (part := _PART.search(source.name)) and not _MEASURE_FOLDER.fullmatch(part[2] or ""):
        above = PurePosixPath(source.name[: part.start()]).name
        if part[2] or _MEASURE_FOLDER.fullmatch(above):
            return f"{part[1]}/{part[2] or part[3]}"
    if found := _QUANTILE.search(stem(source).casefold()):
        return found[0]
    found = _QUANTILE.search(title.casefold())
    return found[0] if found and not re.search(r"\bmean\b(?! (annual|return|rate))", title.casefold()) else ""


def named_beside_a_mean(sources: Sequence[Source]) -> dict[str, str]:
    """By file name, the labels of files such as site_p84.csv beside site_mean.csv; and of truncated copies."""
    names = {source.name for source in sources}
    found = {name: "truncated" for name in names if "-truncated." in name and name.replace("-truncated.", ".") in names}
    folded = {name.casefold(): name for name in names}
    means = {
        (name[: at.start()], name[at.end() :])
        for name in folded
        for at in re.finditer(r"(?<![a-z])mean(?![a-z])", name)
    }
    for name, spelt in folded.items() if means else ():
        for at in _SHORT_QUANTILE.finditer(name):
            if (name[: at.start()], name[at.end() :]) in means:
                found[spelt] = at[0]
    return found


def refuse_by_name(source: Source, label: str) -> None:
    """Refuses one of several files whose name is enough. `label` is from `named_beside_a_mean`."""
    refuse_paperwork(source)
    if _NO_CURVES.search(source.name):
        raise _no_curves()
    if label == "truncated":
        raise OtherContent("a shortened copy", "Import curves.csv")
    if label:
        raise OtherContent("not the mean or total curve", "Import it alone to take it")


def refuse_other_output(rows: Sequence[Row]) -> None:
    """OpenQuake's maps and spectra give a level for each probability, under headings such as PGA-0.1 or 0.1~PGA."""
    for line, row in rows[:3]:
        if "lat" in row and any(re.fullmatch(r"[\d.]+~\S+|(PGA|SA\(.+\))-[\d.]+", cell) for cell in row):
            raise _no_curves(line)


def _no_curves(line: int = 1) -> OtherContent:
    return OtherContent("no hazard curves", "Export the calculation's curves, and not its maps or spectra", line)


def measure_folder(source: Source) -> str:
    """The folder, such as SA1P0, in which nshmp-haz has put a measure's files."""
    return next((part for part in reversed(source.name.split("/")[:-1]) if _MEASURE_FOLDER.fullmatch(part)), "")


def names_statistics(rows: Sequence[Row], column: int) -> bool:
    labels = {row[column].casefold() for _, row in rows if column < len(row)}
    return any(fold(label) in ("mean", "total", "median") or _QUANTILE.search(label) for label in labels)


def names_are_statistics(rows: Sequence[Row], name: int, position: Sequence[int]) -> bool:
    """Whether a column of names tells a mean from its quantiles, or a total from its parts at the same place."""
    places = defaultdict(set)
    for _, row in rows:
        if name < len(row):
            places[tuple(row[index] for index in position if index < len(row))].add(row[name].casefold())
    if not all(names & {"mean", "total"} and len(names) > 1 for names in places.values()):
        return False
    others = {label for names in places.values() for label in names} - {"mean", "total"}
    return all(place and all(place) for place in places) or all(
        _SHORT_QUANTILE.fullmatch(label) or _QUANTILE.search(label) for label in others
    )


def rows_wanted(source: Source, problems: Problems, rows: list[Row], column: int, wanted: str) -> list[Row]:
    """The rows of the wanted curve, where a column says which curve each row belongs to."""
    # A label may stand only beside its curve's first row.
    above = ""
    labels = [above := "".join(row[column:][:1]) or above for _, row in rows]
    verdicts = {label: is_wanted(label, wanted) for label in labels}
    if not any(verdicts.values()):
        raise unwanted(labels, wanted, rows[0][0])
    kept = [row for row, label in zip(rows, labels, strict=True) if verdicts[label]]
    if others := [label for label, is_kept in verdicts.items() if not is_kept]:
        taken = quoted(label for label, is_kept in verdicts.items() if is_kept) or "the unlabelled curve"
        left = count(len(rows) - len(kept), "row")
        problems.note(f"{source.name}: {taken} was taken, and {left} of {quoted(others)} passed over.")
    return kept
