"""Varied files of any size, made from a seed."""

from pathlib import Path

import numpy as np
import osmium

_BLOCK = 20_000
_PLACES = ("MILL", "OAK", "CEDAR", "BEAR", "WOLF", "STONY", "LONG", "DEEP", "SAND", "ELK", "FOX", "PINE", "ROCK")
# FHWA's files have about 120 columns. Those that Betaspan does not read still have to be split.
_UNREAD = [f"UNREAD_{number}" for number in range(200, 279)]


def nbi_file(path: Path, bridges: int, year: int) -> Path:
    """Bridges in 50 states, last inspected in the two years up to `year`."""
    random = np.random.default_rng(bridges)
    filler = ",".join(str(value) for value in random.integers(0, 99, len(_UNREAD)))
    with path.open("w") as file:
        for first in range(0, bridges, _BLOCK):
            columns = _nbi_columns(random, np.arange(first, min(first + _BLOCK, bridges)), bridges, year)
            if first == 0:
                file.write(",".join([*columns, *_UNREAD]) + "\n")
            rows = zip(*(map(str, np.asarray(values).tolist()) for values in columns.values()), strict=True)
            file.writelines(f"{','.join(row)},{filler}\n" for row in rows)
    return path


def _nbi_columns(random: np.random.Generator, index: np.ndarray, bridges: int, year: int) -> dict[str, object]:
    size, state = len(index), 1 + index * 50 // bridges

    def whole(low: int, high: int) -> np.ndarray:
        return random.integers(low, high + 1, size)

    def condition() -> np.ndarray:
        return np.clip(random.normal(6.6, 1.1, size).round(), 2, 9).astype(int)

    def angle(degrees: np.ndarray) -> np.ndarray:
        return degrees * 1_000_000 + whole(0, 59) * 10_000 + whole(0, 5999)

    span, spans = random.lognormal(2.7, 0.7, size).clip(3, 900).round(1), random.geometric(0.45, size)
    rating = random.lognormal(4.05, 0.4, size).clip(3, 99.9).round(1) * (random.random(size) > 0.005)
    is_wet = random.random(size) < 0.8
    return {
        "STATE_CODE_001": state,
        "STRUCTURE_NUMBER_008": [f"{number * 7919 % 10**9:015}" for number in index.tolist()],
        "RECORD_TYPE_005A": np.ones(size, int),
        "FEATURES_DESC_006A": [f"'{place} CREEK        '" for place in random.choice(_PLACES, size)],
        "FACILITY_CARRIED_007": [f"'ROUTE {number:<8}'" for number in whole(1, 9999).tolist()],
        "LAT_016": angle(28 + state % 5 * 4 + whole(0, 3)),
        "LONG_017": angle(72 + state // 5 * 5 + whole(0, 4)),
        "DETOUR_KILOS_019": whole(0, 60),
        "YEAR_BUILT_027": whole(1900, year - 2),
        "ADT_029": random.lognormal(7, 2, size).clip(1, 400_000).astype(int),
        "YEAR_ADT_030": whole(year - 8, year),
        "DEGREES_SKEW_034": whole(0, 60) * (random.random(size) < 0.4),
        "OPEN_CLOSED_POSTED_041": random.choice(["A", "P", "K"], size, p=[0.9, 0.095, 0.005]),
        "SERVICE_ON_042A": np.ones(size, int),
        "STRUCTURE_KIND_043A": random.choice(9, size, p=[0.28, 0.13, 0.21, 0.08, 0.22, 0.04, 0.03, 0.005, 0.005]) + 1,
        "STRUCTURE_TYPE_043B": whole(1, 6),
        "MAIN_UNIT_SPANS_045": spans,
        "MAX_SPAN_LEN_MT_048": span,
        "STRUCTURE_LEN_MT_049": (span * spans).round(1),
        "DECK_WIDTH_MT_052": random.uniform(5, 30, size).round(1),
        "DECK_COND_058": condition(),
        "SUPERSTRUCTURE_COND_059": condition(),
        "SUBSTRUCTURE_COND_060": condition(),
        "CULVERT_COND_062": ["N"] * size,
        "OPR_RATING_METH_063": random.choice(list("11123580"), size),
        "OPERATING_RATING_064": rating,
        "INVENTORY_RATING_066": (rating * 0.6).round(1),
        "DATE_OF_INSPECT_090": whole(1, 12) * 100 + whole(year - 1, year) % 100,
        "INSPECT_FREQ_MONTHS_091": random.choice([12, 24, 24, 24, 48], size),
        "YEAR_RECONSTRUCTED_106": np.zeros(size, int),
        "PERCENT_ADT_TRUCK_109": whole(0, 30),
        "HIGHWAY_DISTRICT_002": whole(1, 9),
        "COUNTY_CODE_003": whole(1, 150),
        "OWNER_022": whole(1, 4),
        "FUNCTIONAL_CLASS_026": random.choice([1, 2, 6, 7, 8, 9, 11, 14, 19], size),
        "APPR_WIDTH_MT_032": random.uniform(5, 30, size).round(1),
        "SERVICE_UND_042B": np.where(is_wet, 5, 1),
        "APPR_SPANS_046": whole(0, 4) * (random.random(size) < 0.1),
        "CHANNEL_COND_061": np.where(is_wet, condition().astype(str), "N"),
        "WATERWAY_EVAL_071": np.where(is_wet, condition().astype(str), "N"),
        "FRACTURE_092A": random.choice(["N", "Y24"], size, p=[0.96, 0.04]),
        "HIGHWAY_SYSTEM_104": (random.random(size) < 0.25).astype(int),
        "SCOUR_CRITICAL_113": np.where(
            is_wet, random.choice(list("85U73"), size, p=[0.6, 0.24, 0.07, 0.06, 0.03]), "N"
        ),
    }


def axle_files(folder: Path, axles: int) -> dict[str, Path]:
    """The same vehicles in MON's layout, and as a table with a row for each axle."""
    random, written = np.random.default_rng(axles), 0
    paths = {"MON": folder / f"{axles}.mon", "a table": folder / f"{axles}.csv"}
    with paths["MON"].open("w") as mon, paths["a table"].open("w") as table:
        table.write("vehicle,axle load (kg)\n")
        while written < axles:
            loads = random.gamma(4.4, 1050, (_BLOCK, 9)).clip(300, 30_000).astype(int).tolist()
            for row, count in zip(loads, random.integers(2, 7, _BLOCK).tolist(), strict=True):
                if written < axles:
                    row, day = row[:count], 1 + written * 28 // axles
                    head = f"{written:9}{day:2} 32020 8 0    0{count:2} 2{sum(row):6} 8012000111800"
                    mon.write(head + "".join([f"{kg:5} 3000" for kg in row]) + "\n")
                    table.write("".join([f"{written},{kg}\n" for kg in row]))
                    written += count
    return paths


_BLOCK_DEG = (0.0024, 0.0018)
"""A block of about 200 m each way."""
_RIVERS = 16
"""A river runs between every so many streets."""


def street_files(folder: Path, links: int) -> tuple[Path, Path]:
    """A city of about so many links as PBF, and the inventory of nine in ten of its bridges as a table.

    Streets run east and avenues north, with two bends in each block. Every fourth avenue crosses the rivers.
    """
    side = round((links / (2 - 0.75 / _RIVERS)) ** 0.5) + 1
    random, ways, rows = np.random.default_rng(links), [], ["identifier,name,latitude,longitude,length_m,year_built"]
    city, inventory = folder / "city.osm.pbf", folder / "city-bridges.csv"

    def node(east: int, north: int, part: int = 0) -> int:
        """A junction; with `part` 1 and 2 the bends east of it, and with 3 and 4 those north of it."""
        return 1 + 5 * (north * side + east) + part

    def tags(number: int, noun: str) -> dict[str, str]:
        kind = "primary" if number % 20 == 0 else "tertiary" if number % 4 == 0 else "residential"
        return {"highway": kind, "name": f"{_PLACES[number % len(_PLACES)].title()} {number + 1} {noun}"}

    for line in range(side):
        street = [node(east, line, part) for east in range(side) for part in (0, 1, 2)][:-2]
        ways += [(street[first : first + 16], tags(line, "Street")) for first in range(0, len(street) - 1, 15)]
        for first in range(0, side - 1, _RIVERS):
            last = min(first + _RIVERS, side) - 1
            avenue = [node(line, north, part) for north in range(first, last + 1) for part in (0, 3, 4)]
            is_bridged = line % 4 == 0 and last < side - 1
            ways.append((avenue[: -1 if is_bridged else -2], own := tags(line, "Avenue")))
            if is_bridged:
                ways += [(avenue[-2:], own | {"bridge": "yes"}), ([avenue[-1], node(line, last + 1)], own)]
                x, y = np.array([line, last + 0.5]) * _BLOCK_DEG + (-100, 40) + random.normal(0, 1e-4, 2)
                rows += [f"C{len(ways)},{own['name']} over River,{y:.6f},{x:.6f},67,1970"] * (random.random() < 0.9)
    steps = np.array([(0, 0), (1 / 3, 0), (2 / 3, 0), (0, 1 / 3), (0, 2 / 3)])
    with osmium.SimpleWriter(city, overwrite=True) as writer:
        for north in range(side):
            grid = np.column_stack([np.arange(side), np.full(side, north)])[:, None] + steps
            spots = (grid + random.normal(0, 0.02, grid.shape)).reshape(-1, 2) * _BLOCK_DEG + (-100, 40)
            for number, spot in enumerate(spots.tolist(), node(0, north)):
                is_place = north % 25 == 12 and (number - node(0, north)) % 125 == 60
                place = {"place": "suburb", "name": f"District {number}"} if is_place else None
                writer.add_node(osmium.osm.mutable.Node(id=number, location=tuple(spot), tags=place))
        for number, (nodes, given) in enumerate(ways, 1):
            writer.add_way(osmium.osm.mutable.Way(id=number, nodes=nodes, tags=given))
    inventory.write_text("\n".join(rows) + "\n")
    return city, inventory
