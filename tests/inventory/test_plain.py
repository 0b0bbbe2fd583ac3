from datetime import date

import pytest

from core import exporting
from core.errors import Refused
from inventory.models import Bridge, Inspection
from inventory.services import bridge_sheet
from tests.support.data import import_text, nbi_text

pytestmark = pytest.mark.django_db
CLEAN = "identifier,name,length_m,inspected_on,condition\n007,Pont d'Évry,1250.5,2020-04-23,fair\n"


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("cp1252"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(",", "\t"),
        "Bridges of the county\n\n" + CLEAN + ",,,,\n",
        " Bridge ID ;NAME;Length (m);Last inspection;Condition\n007;Pont d'Évry;1.250,5;23.04.2020; Fair\n",
        'ID,Name,Length [mm],Inspected,Condition\n007,Pont d\'Évry,"1,250,500",23 April 2020,F\n',
    ],
)
def test_an_ordinary_file_reads_as_a_clean_one(tmp_path, content):
    import_text(tmp_path, content)
    found = Bridge.objects.values_list("identifier", "name", "length_m", "inspected_on", "condition").get()
    assert found == ("007", "Pont d'Évry", 1250.5, date(2020, 4, 23), "fair")


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("identifier,operating_factor\nA,high\n", 'line 2, "operating_factor": "high" is not a number'),
        ("identifier,length_m\nA,1\nA,2\n", 'line 3, "identifier": "A" is also on line 2'),
        ("identifier,length_m\nA,1,2\nB,3\n", "line 2: has 3 fields"),
        ("identifier,inspected_on\nA,03/04/2020\n", "03/04/2020"),
        ("code,length_m\nA,1\n", "no column was recognised as identifier"),
        ("", "empty|no rows"),
    ],
)
def test_a_refusal_names_its_cause(tmp_path, content, words):
    with pytest.raises(Refused, match=words):
        import_text(tmp_path, content)


def test_a_column_can_be_named(tmp_path):
    import_text(tmp_path, "code,total (ft)\nA,100\n", mapping={"identifier": "code", "length_m": "total (ft)"})
    assert Bridge.objects.get().length_m == pytest.approx(30.48)


def test_inspections_join_their_bridges(tmp_path):
    import_text(tmp_path, CLEAN)
    with pytest.raises(Refused, match='there is no bridge "70"'):
        import_text(tmp_path, "bridge,date,deck\n70,2021-01-31,4\n", "inspections")
    assert import_text(tmp_path, "bridge,date,deck\n007,2021-01-31,4\n", "inspections")["created"] == 1
    assert (Inspection.objects.count(), Bridge.objects.get().condition) == (2, "poor")


@pytest.mark.parametrize("file_format", ["csv", "xlsx"])
def test_an_export_imports_again_unchanged(tmp_path, file_format):
    import_text(tmp_path, nbi_text({}, {"008": "2", "007": "'=SUM(1)'"}))
    exported = b"".join(exporting.write(file_format, bridge_sheet()))
    assert import_text(tmp_path, exported, name=f"again.{file_format}")["unchanged"] == 2
