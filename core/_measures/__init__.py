"""Quantities in the units that the user has chosen.

Only what is shown or typed is converted. Whatever is stored is made in SI, sentences included, and `told` converts a
sentence as it is shown. Outside a page's request, and inside any job, the system is metric.
"""

from core._measures.choice import middleware
from core._measures.systems import METRIC, US, amount, figure, is_us, name, using, written
from core._measures.words import labelled, told

__all__ = [
    "METRIC",
    "US",
    "amount",
    "figure",
    "is_us",
    "labelled",
    "middleware",
    "name",
    "told",
    "using",
    "written",
]
