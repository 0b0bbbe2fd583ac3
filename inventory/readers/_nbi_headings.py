"""The headings of FHWA's delimited files, by which those that a shapefile has cut to ten letters are restored."""

import re

_IN_ORDER = """
STATE_CODE_001 STRUCTURE_NUMBER_008 RECORD_TYPE_005A HIGHWAY_DISTRICT_002 COUNTY_CODE_003 FEATURES_DESC_006A
FACILITY_CARRIED_007 LOCATION_009 DETOUR_KILOS_019 FUNCTIONAL_CLASS_026 YEAR_BUILT_027 YEAR_ADT_030 APPR_WIDTH_MT_032
DEGREES_SKEW_034 STRUCTURE_FLARED_035 OPEN_CLOSED_POSTED_041 SERVICE_ON_042A SERVICE_UND_042B STRUCTURE_KIND_043A
STRUCTURE_TYPE_043B MAIN_UNIT_SPANS_045 APPR_SPANS_046 MAX_SPAN_LEN_MT_048 STRUCTURE_LEN_MT_049 DECK_WIDTH_MT_052
DECK_COND_058 SUPERSTRUCTURE_COND_059 SUBSTRUCTURE_COND_060 CHANNEL_COND_061 CULVERT_COND_062 OPR_RATING_METH_063
OPERATING_RATING_064 INV_RATING_METH_065 INVENTORY_RATING_066 STRUCTURAL_EVAL_067 WATERWAY_EVAL_071
DATE_OF_INSPECT_090 INSPECT_FREQ_MONTHS_091 FRACTURE_092A UNDWATER_LOOK_SEE_092B FRACTURE_LAST_DATE_093A
UNDWATER_LAST_DATE_093B HIGHWAY_SYSTEM_104 YEAR_RECONSTRUCTED_106 PERCENT_ADT_TRUCK_109 SCOUR_CRITICAL_113
""".split()  # noqa: SIM905
_FHWA_EXTRAS = re.compile(
    r"(BRIDGE_CON|CAT\d|DATE_LAST|DECK_AREA|DEDUCT_|DTL_TYPE|FED_AGENCY|LOWEST_RAT|NBI_TYPE|PROGRAM_CO|PROJ_|REMARKS"
    r"|SPECIAL_CO|STATUS$|STATUS_(NO|WI)|STEP_CODE|SUBMITTED_|SUFFICIENC|TYPE_LAST|LATDD|LONGDD|OBJECTID|UNNAMED).*"
)
_CUT = 10


def restored(headings: list[str]) -> list[str]:
    """Namesakes, such as STRUCTURE_ and STRUCTUR_1, are told apart by what stands before and after them."""
    cut = [heading.strip().upper() for heading in headings]
    starts = {name[:_CUT] for name in _IN_ORDER}
    if any(heading in _IN_ORDER for heading in cut) or sum(heading in starts for heading in cut) < 12:
        return headings
    stems = [re.sub(r"(?<=^.{7})_\d\d$|(?<=^.{8})_\d$", "", heading) for heading in cut]
    fitting = [[n for n, name in enumerate(_IN_ORDER) if len(stem) > 6 and name.startswith(stem)] for stem in stems]
    whole, last = list(headings), -1
    for index, places in enumerate(fitting):
        later = [each[0] for each in fitting[index + 1 :] if len(each) == 1 and each[0] > last]
        room = [place for place in places if last < place < (later[0] if later else len(_IN_ORDER))]
        alike = sum(each == places for each in fitting[index : index + len(room)])
        if len(cut[index]) == _CUT and (len(places) == 1 or (room and alike == len(room))):
            last = (room or places)[0]
            whole[index] = _IN_ORDER[last]
    return whole


def is_owners(heading: str) -> bool:
    """Whether a heading with no item number is the owner's addition, and not one of FHWA's."""
    return bool(heading.strip()) and not _FHWA_EXTRAS.fullmatch(heading.strip().upper())
