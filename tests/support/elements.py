"""Small files of elements, and what is held of them."""

from inventory.models import ElementInspection
from tests.support.data import import_text

HEADER = "bridge,date,element,parent,quantity,cs1,cs2,cs3,cs4"
WHOLE = ("B1,2020-05-21,12,,100,90,10,0,0", "B1,2020-05-21,107,,50,40,5,5,0", "B1,2020-05-21,515,107,400,300,0,0,100")


def lines(*rows, header=HEADER):
    return "\n".join([header, *rows, ""])


def load(folder, *rows, header=HEADER, **options):
    return import_text(folder, lines(*rows, header=header), "elements", **options)


def counts(result):
    return tuple(result[name] for name in ("created", "updated", "unchanged", "rejected"))


def stored():
    """Every row that is not withdrawn, by bridge and date."""
    return [row for record in ElementInspection.objects.standing() for row in record.elements]
