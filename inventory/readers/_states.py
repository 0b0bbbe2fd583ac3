"""The states and territories, by their codes in the NBI."""

import re

from core.errors import Refused
from core.tables.columns import fold

_STATES = (
    "01 AL Alabama, 02 AK Alaska, 04 AZ Arizona, 05 AR Arkansas, 06 CA California, 08 CO Colorado, 09 CT Connecticut, "
    "10 DE Delaware, 11 DC District of Columbia, 12 FL Florida, 13 GA Georgia, 15 HI Hawaii, 16 ID Idaho, "
    "17 IL Illinois, 18 IN Indiana, 19 IA Iowa, 20 KS Kansas, 21 KY Kentucky, 22 LA Louisiana, 23 ME Maine, "
    "24 MD Maryland, 25 MA Massachusetts, 26 MI Michigan, 27 MN Minnesota, 28 MS Mississippi, 29 MO Missouri, "
    "30 MT Montana, 31 NE Nebraska, 32 NV Nevada, 33 NH New Hampshire, 34 NJ New Jersey, 35 NM New Mexico, "
    "36 NY New York, 37 NC North Carolina, 38 ND North Dakota, 39 OH Ohio, 40 OK Oklahoma, 41 OR Oregon, "
    "42 PA Pennsylvania, 44 RI Rhode Island, 45 SC South Carolina, 46 SD South Dakota, 47 TN Tennessee, 48 TX Texas, "
    "49 UT Utah, 50 VT Vermont, 51 VA Virginia, 53 WA Washington, 54 WV West Virginia, 55 WI Wisconsin, "
    "56 WY Wyoming, 60 AS American Samoa, 66 GU Guam, 69 MP Northern Mariana Islands, 72 PR Puerto Rico, "
    "78 VI Virgin Islands, 78 VI US Virgin Islands"
)
_CODES = {fold(name): state[:2] for state in _STATES.split(", ") for name in (state[3:5], state[6:])}
ASKED = "Give the state with --region, as its name or its code."


def code(text: str) -> str:
    """The two-digit code, from a name, a postal abbreviation or a code. NBI's fixed record adds FHWA's region."""
    if found := re.fullmatch(r"([0-9]{1,3})(\.0+|\s*[-–]?\s*[A-Za-z][A-Za-z ]+)?", text):
        return found[1][:2].zfill(2)
    if fold(text) not in _CODES:
        raise ValueError(f'"{text[:20]}" is not a state code')
    return _CODES[fold(text)]


def stated(option: str) -> str | None:
    try:
        return code(option.strip()) if option.strip() else None
    except ValueError:
        raise Refused(f'region: "{option[:40]}" is not a state. {ASKED}') from None
