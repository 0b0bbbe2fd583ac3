"""Matching the columns of hazard, ground-motion and stress tables in the browser."""

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from core.errors import Refused
from inventory.models import StressRecord
from lcc.seismic.models import GroundMotion, HazardCurve
from tests.support.data import import_text, settle


def previewed(web, kind, *texts):
    files = [SimpleUploadedFile(f"file{number}.csv", text.encode()) for number, text in enumerate(texts)]
    page = web.post(f"/import/{kind}/", {"file": files, "preview": ""}, follow=True)
    return page, {field.name: field.value() for field in page.context["columns"].column_fields()}


def imported(web, page, columns, **options):
    address = page.request["PATH_INFO"]
    dry_run = web.post(address, {f"column-{name}": heading or "" for name, heading in columns.items()} | options)
    assert dry_run.status_code == 302
    job = web.post(address, {"import": "all"})
    settle()
    job = web.get(job.url).context["job"]
    assert job.error == ""
    return job.result


def test_a_hazard_tables_value_is_chosen(web):
    page, columns = previewed(web, "hazard", "Site 7\nPGA (g),Rate on rock,Rate on soil\n0.1,0.1,0.2\n0.4,0.01,0.02\n")
    assert (columns["level"], columns["value"], page.context["seen"].header_line) == ("PGA (g)", None, 2)
    imported(web, page, columns | {"value": "Rate on soil"})
    assert HazardCurve.objects.get().annual_rates == [0.2, 0.02]


def test_a_table_of_sites_needs_no_level(web):
    page, columns = previewed(web, "hazard", "name,lon,lat,0.1,0.4\nB1,10,45,0.2,0.02\n")
    assert ("level" in columns, columns["name"], columns["latitude"]) == (False, "name", "lat")
    imported(web, page, columns)
    assert HazardCurve.objects.values_list("name", "annual_rates").get() == ("B1", [0.2, 0.02])


def test_files_with_other_headings_than_the_first_are_read_by_their_own(web, tmp_path):
    rows = ",Annual rate\n0.1,0.2\n0.4,0.02\n"
    result = imported(web, *previewed(web, "hazard", f"PGA (g){rows}", f"Sa(1.0) (g){rows}"))
    assert (result["created"], "by their own headings" in result["warnings"][0]) == (2, True)
    with pytest.raises(Refused, match='no column "PGV"'):
        import_text(tmp_path, f"PGA (g){rows}", "hazard", mapping={"level": "PGV"})


def test_columns_without_headings_or_with_the_same_one_can_be_told_apart(web):
    page, columns = previewed(web, "ground-motion", "t,acc (g),acc (g)\n0,0.1,0.3\n0.01,-0.1,-0.3\n")
    imported(web, page, columns | {"acceleration": "acc (g) (column 3)"})
    page, columns = previewed(web, "stress", "0,5,0\n1,3,42\n2,9,0\n")
    assert columns == {"time": "column 1", "date": None, "gauge_1": "column 2", "gauge_2": "column 3"}
    imported(web, page, columns | {"gauge_1": "column 3", "gauge_2": None}, unit="MPa")
    assert (GroundMotion.objects.get().peak_g, StressRecord.objects.get().largest_mpa) == (0.3, 42)


def test_a_loggers_gauges_are_proposed_and_its_other_channels_are_not(web):
    rows = "".join(f"31.01.2023,08:00:0{n},{n},{20 + n % 2},{30 * (n % 2)}\n" for n in range(5))
    page, columns = previewed(web, "stress", "Date,Time,Record,Temp,Web (MPa)\n" + rows)
    assert columns == {"time": "Time", "date": "Date", "gauge_1": "Web (MPa)", "gauge_2": None}
    assert imported(web, page, columns)["records"] == [{"name": "file0", "range_mpa": 30, "range_microstrain": None}]
