"""The codes of FHWA's Specifications for the National Bridge Inventory, in the terms of the earlier coding guide.

A code that ends in -T stands for several, in a record converted from the NBI. Codes are matched whole.
"""

from typing import TypeVar

from inventory.codes import _OWNERS

_T = TypeVar("_T")


def _table(meanings: dict[str, _T]) -> dict[str, _T]:
    return {code: meaning for codes, meaning in meanings.items() for code in codes.split()}


MATERIALS = _table(
    {
        **{"C01 C02 CX CR-T": 1, "C03 C04 C05 CP-T": 5, "S01 S02 S03 S04 S05 SX S-T": 3},
        **{"T01 T02 T03 T04 TX T-T": 7, "M01 M02 M-T": 8, "A01 I01 I02 AI-T": 9, "F01 F02 F03 FX P01 PX X X-T": 0},
    }
)
"""BSP04, as NBI item 43A for simple spans."""
CONTINUOUS = _table({"2 3 C-T": True, "1 4 5 6 7 7-T": False})
BURIED = ("7", "7-T")
DESIGNS = _table(
    {
        **{"S01 S02 S-T": 1, "G01 G02 GX GB-T": 2, "G09 G10": 3, "G03 G04 G05 G06 GT-T": 4, "B02 BM-T": 5},
        **{"B01 B03 BS-T": 6, "F01 F02 F03 F04 F-T": 7, "T01": 9, "T02 T03 T-T": 10, "A01 A02 A03 AD-T": 11},
        **{"A04 A05 AT-T": 12, "L01": 13, "L02 L03": 14, "M01": 15, "M02": 16, "M03": 17, "P01 P02 C-T": 19},
        **{"B04": 21, "G07 G08 GC-T": 22, "LX MX X01 X02 X03 X X-T Z-T": 0},
    }
)
"""BSP06, as NBI item 43B."""
SCOUR = _table({"A AB-T": "5", "B": "7", "C D CD-T": "3", "0 E BCE-T": "6", "U": "U"})
"""BAP03, as NBI item 113. It does not say whether scour is above or within a footing, so stable is the graver, 5."""
OBSERVED_SCOUR = _table({"0": "0", "1": "1", "2 3": "2"}) | dict.fromkeys([*"456789N", "MA-T", "MI-T", "MO-T"], "")
"""BC11, where scour has seriously affected the bridge, as the code that then replaces the appraisal's."""
OVERTOPPING = _table({"0 1": 9, "2 3 4 VLM-T": 7, "5": 5, "6 HVH-T": 2})
"""BAP02, as the value of NBI item 71 that means remote, slight, occasional or frequent on nearly any road."""
POSTINGS = _table(
    {
        **{"N": "unopened", "C": "closed", "PO": "open", "TO": "temporary", "SO": "shored"},
        **{"PA TA SA PA-T PD TD SD PM TM SM": "recommended", "PP TP SP PP-T": "posted", "PR TR SR PR-T": "restricted"},
    }
)
"""BPS01. A posting that is too high, or whose sign is missing, still needs doing."""
METHODS = _table({"LFR ASR LRFR": "analysis", "LT": "test", "AR": "assigned", "EJ N": "judgement"})
FRACTURE_CRITICAL = _table({"Y": True, "N I S": False})
ROAD_CLASSES = {
    **{"1": "interstate", "2": "freeway", "3": "principal arterial", "4": "minor arterial"},
    **{"5": "major collector", "6": "minor collector", "7": "local", "C-T": "collector"},
}
OWNERS = _table(
    {
        codes: _OWNERS[number]
        for codes, number in {
            **{"S01": 1, "S02": 11, "S03": 31, "SX": 21, "L01": 2, "L02": 3, "L03": 4, "L04": 12, "L05": 32, "LX": 25},
            **{"F01 F02 F03 F05 F07 F08 F09 F10 F11 FX FL0X D04 D05 DX": 60, "F04": 75, "F06": 67, "FL01": 62},
            **{"FL02": 68, "FL03": 69, "FL04": 63, "FL05": 66, "FL06": 70, "FL07": 64, "I": 61, "D01": 72, "D02": 74},
            **{"D03": 73, "P": 26, "R": 27, "U X": 80},
        }.items()
    }
    | {"T": "Transit Agency"}
)
