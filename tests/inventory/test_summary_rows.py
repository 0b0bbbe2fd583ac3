"""Rows of totals, means and counts in tables of axle loads."""

import statistics

import pytest

from tests.support.data import import_text

pytestmark = pytest.mark.django_db

LOADS = [42, 88, 61, 75, 53, 94.5]
BY_AXLE = "vehicle,Axle load (kN)\n1,42\n1,88\n2,61\n2,75\n3,53\n3,94.5\n"
ONE_COLUMN = "Axle load (kN)\n42\n88\n61\n75\n53\n94.5\n"
BY_VEHICLE = "Date,Axle 1 (kN),Axle 2 (kN)\n2020-03-01,42,88\n2020-03-01,61,75\n2020-03-02,53,94.5\n"


def load(folder, text):
    return import_text(folder, text, "axle-loads", options={"site": "S"})


@pytest.mark.parametrize(
    "text",
    [
        *(f"{BY_AXLE}{label},413.5\n" for label in ("TOTAL", "Grand total:", "Summe", "Σ", "合計", "Összeg", "", "4")),
        *(f"{BY_AXLE}{label},68.9\n" for label in ("Average", "Mittelwert", "Keskiarvo", "", "Mean for site 7")),
        BY_AXLE + "Count,6\nMax,94.5\nStd dev,20.4\n",
        BY_AXLE + "\n,6\n,413.5\n,68.92\n",
        BY_AXLE + ",390\n",
        BY_AXLE + "Total\n",
        BY_AXLE.replace("\n", "\nTotal,413.5\n", 1),
        BY_AXLE.replace("\n", "\n,413.5\n", 1),
        ONE_COLUMN + "413.5\n",
        ONE_COLUMN + "413.5\n68.9\n6\n",
        ONE_COLUMN + "68.91667\n",
        ONE_COLUMN + "\n69\n",
        ONE_COLUMN + "Total: 413.5\n",
        "vehicle,Axle load (kN)\n1,42\n1,88\n1 Total,130\n2,61\n2,75\n2 Total,136\n3,53\n3,94.5\nGrand Total,413.5\n",
        "vehicle,Axle load (kN)\n1,42\n1,88\n,130\n2,61\n2,75\n,136\n3,53\n3,94.5\n,147.5\n,413.5\n",
        "vehicle,axle,load (kN)\n1,1,42\n1,2,88\n1,GVW,130\n2,1,61\n2,2,75\n2,GVW,136\n3,1,53\n3,2,94.5\n",
        "Lane,load (kN)\nleft,42\nleft,88\nleft,61\nright,75\nright,53\nright,94.5\nAverage,69\n",
        BY_VEHICLE + "Total,156,257.5\nMean,52,85.8\n",
        BY_VEHICLE + ",52,85.83\n",
        BY_VEHICLE + ",3,3\n",
        BY_VEHICLE.replace("\n2020-03-02", "\n,103,163\n2020-03-02"),
    ],
)
def test_a_summary_is_no_axle(tmp_path, text):
    result = load(tmp_path, text)
    summary = result["summary"]
    assert (summary["axles"], summary["mean_kn"], summary["implausible"]) == (
        6,
        pytest.approx(statistics.mean(LOADS)),
        0,
    )
    assert summary["vehicles"] in (3, None)
    assert "of totals, means or counts" in result["warnings"][0]


@pytest.mark.parametrize(
    ("text", "axles", "vehicles"),
    [
        ("vehicle,load (kN)\n1,60\n1,80\n2,70\n2,70\n", 4, 2),
        ("vehicle,load (kN)\n1,50\n,50\n,100\n2,60\n,60\n", 5, 2),
        ("vehicle,load (kN)\n1,50\n1,70\n2,40\n,70\n", 4, 2),
        ("load (kN)\n50\n50\n50\n50\n50\n", 5, None),
        ("owner,load (kN)\nTotal Haulage Ltd,50\nAcme,70\nAcme,65\n", 3, None),
        ("reading,load (kN)\nmax,50\nmax,70\nmax,65\n", 3, None),
    ],
)
def test_an_axle_is_no_summary(tmp_path, text, axles, vehicles):
    summary = load(tmp_path, text)["summary"]
    assert (summary["axles"], summary["vehicles"]) == (axles, vehicles)


@pytest.mark.parametrize("count", [20_000, 20_500])
def test_the_foot_of_a_long_table_is_compared_with_all_of_it(tmp_path, count):
    loads = [3000 + number * 37 % 5000 for number in range(count)]
    rows = [f"{number},{kg}" for number, kg in enumerate(loads)] + [f",{count}", f",{statistics.mean(loads):.1f}"]
    assert load(tmp_path, "\n".join(["id,load (kg)", *rows]))["summary"]["axles"] == count


def test_a_total_beneath_fixed_records_is_passed_over(tmp_path):
    record = "        1 1 32020 8 0    0 2 2 15000 8012000111800 5000 300010000    0\n"
    result = load(tmp_path, record * 3 + "Total vehicles: 3\n")
    assert (result["summary"]["axles"], "line 4" in result["warnings"][0]) == (6, True)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (BY_VEHICLE.replace("2020-03-02", "2020-03-42"), "is not a date"),
        ("Axle 1 (kN),Axle 2 (kN),Gross (kN)\n42,88,130\n61,75,error\n53,94.5,147.5\n", "is not a number"),
        ("Axle 1 (kN),Axle 2 (kN),Gross (kN)\n42,88,13\n61,75,14\n53,94.5,15\n", "not the sum of the axles"),
    ],
)
def test_an_optional_value_costs_no_axle(tmp_path, text, words):
    result = load(tmp_path, text)
    assert (result["summary"]["axles"], words in result["warnings"][0]) == (6, True)
