"""The kinds of file that the inventory imports, with their options and templates."""

from core.importing import CRS, Importer, Option
from core.roles import Role
from core.tables.scales import SCALE
from inventory import services, surveys
from inventory._edits import EDITS
from inventory._elements.importing import UNKNOWN_PARENTS, read_elements
from inventory.readers import _element_columns, plain_columns
from inventory.readers._element_units import STATES_ARE
from inventory.readers._plain_units import AREA_UNIT, LENGTH_UNIT, RATING_UNIT, RATING_UNITS
from inventory.readers.entries import DATE, REGION
from inventory.readers.plain import HISTORY

_SCALE = Option(SCALE, "Condition scale", 'Such as "0-60=poor; 60-70=fair; 70-100=good" or "A=8; B=6; C=4; D=2".')
_HISTORY = Option(
    HISTORY, "Columns headed by a year hold", "By default, the overall condition.", ("condition", "superstructure")
)
_REGION = Option(REGION, "Region or state", "For rows that name none. For FHWA's formats, the state's name or code.")
_LENGTH_UNIT = Option(LENGTH_UNIT, "Unit of length", "For lengths whose heading names none.", ("m", "ft"))
_AREA_UNIT = Option(AREA_UNIT, "Unit of area", "For a deck area whose heading names none.", ("m2", "ft2"))
_RATING_UNIT = Option(RATING_UNIT, "Unit of load ratings", "Needed where they are not factors.", tuple(RATING_UNITS))
_DATE = Option(DATE, "Date of the findings", "For rows that give none, as YYYY-MM-DD.")
_EDITS = Option(
    EDITS,
    "Later edits",
    "Where the file brings back a value from before an edit. By default the edit is kept.",
    ("keep", "overwrite"),
)
_FINDINGS = tuple(column.name for column in plain_columns.INSPECTIONS)
_BRIDGE = {"identifier": "B-001"}
_RATINGS = {"deck": 7, "superstructure": 6, "substructure": 7, "culvert": None}

IMPORTERS = (
    Importer(
        "bridges",
        "Bridges",
        "FHWA's NBI or SNBI files, an InfoBridge export, or your own table or GIS layer with a row for each bridge. "
        "Another year's file adds its inspections and ratings to the same bridges.",
        services.read_bridges,
        (_SCALE, _HISTORY, _REGION, CRS, _LENGTH_UNIT, _AREA_UNIT, _RATING_UNIT, _DATE, _EDITS),
        template={
            **_BRIDGE,
            **{"name": "Example bridge", "kind": "road", "latitude": 52.1, "longitude": -1.25, "year_built": 1965},
            **{"material": "steel", "length_m": 48.5, "deck_width_m": 11.2, "max_span_m": 25, "span_count": 2},
            **{"daily_traffic": 4200, "truck_percent": 8, "detour_km": 12, "inspected_on": "2024-05-21", **_RATINGS},
            **{"operating_factor": 1.4, "scour": "8", "fracture_critical": "no", "road_class": "minor arterial"},
        },
        fields=tuple(column.name for column in plain_columns.BRIDGES),
    ),
    Importer(
        "inspections",
        "Inspections",
        "A table with a row for each inspection: the bridge's identifier, the date and the ratings.",
        services.read_inspections,
        (_SCALE, _REGION, _EDITS),
        Role.INSPECTOR,
        {**_BRIDGE, "date": "2025-05-21", **_RATINGS, "notes": "An example"},
        _FINDINGS,
    ),
    Importer(
        "elements",
        "Elements",
        "FHWA's element XML, an InfoBridge element export, an SNBI file, or a table with a row for each element: the "
        "bridge, the date, the element's number and its quantity in each of the four states.",
        read_elements,
        (
            Option(DATE, "Date of the inspections", "A day, as YYYY-MM-DD, or a year. FHWA's XML holds none."),
            _REGION,
            Option(STATES_ARE, "CS1 to CS4 hold", "Needed where percentages are not marked.", ("quantity", "percent")),
            Option(LENGTH_UNIT, "Unit of quantities", "For a table that names none. By default, feet.", ("m", "ft")),
            Option(
                UNKNOWN_PARENTS,
                "Elements whose parent is missing",
                "By default they are bad rows, except in SNBI.",
                ("refuse", "keep"),
            ),
            _EDITS,
        ),
        Role.INSPECTOR,
        _element_columns.TEMPLATE,
        tuple(column.name for column in _element_columns.COLUMNS),
    ),
    Importer(
        "ratings",
        "Load ratings",
        "A table with a row for each load rating: the bridge's identifier, the date and the factors.",
        services.read_ratings,
        (_REGION, _RATING_UNIT, _EDITS),
        template={
            **_BRIDGE,
            "date": "2025-06-30",
            "operating_factor": 1.4,
            "inventory_factor": 1.08,
            "rating_method": "analysis",
        },
        fields=_FINDINGS,
    ),
    Importer(
        "spans",
        "Spans",
        "A table with a row for each span: the bridge's identifier, the span's number and its sizes.",
        services.read_spans,
        (_REGION, _LENGTH_UNIT, _EDITS),
        template={
            **_BRIDGE,
            "number": 1,
            "length_m": 15,
            "rise_m": 4.2,
            "quarter_rise_m": 3.3,
            "ring_m": 0.9,
            "fill_m": 0.6,
        },
        fields=tuple(column.name for column in plain_columns.SPANS),
    ),
    Importer(
        "axle-loads",
        "Axle loads",
        "Weigh-in-motion records: MON, FHWA's 2016 weight record, or a table with a row for each vehicle or each axle. "
        "The files make one survey.",
        surveys.read_axle_loads,
        surveys.OPTIONS,
        template={"vehicle": 1, "date": "2025-05-21", "axle 1 (kN)": 52.5, "axle 2 (kN)": 96, "axle 3 (kN)": None},
    ),
)
