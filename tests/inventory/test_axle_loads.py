from datetime import date

import numpy as np
import pytest
from scipy import integrate, stats

from core.errors import Refused
from inventory import axle_statistics
from inventory.models import AxleSurvey, Site
from tests.support.data import arch_bridge, beta_in, import_text, shared, standing

pytestmark = pytest.mark.django_db
KG = [[5000, 10_000], [6000, 8000, 7000]]
MEAN_KN, COV = 7200 * 9.80665e-3, np.std([5, 10, 6, 8, 7], ddof=1) / 7.2


def mon(axles, day=1, gross=None):
    head = f"{1:9}{day:2}{3:2}2020{8:2}{0:2}{0:5}{len(axles):2}{2:2}{gross or sum(axles):6}{80:3}12000111800"
    return head + "".join(f"{kg:5}{3000:5}" for kg in axles) + "\n"


def fhwa(axles, separator="", kind=" 9"):
    pounds = [round(kg / 0.45359237) for kg in axles]
    cells = [
        "W",
        "24",
        "000123",
        "1",
        "1",
        "2020",
        "03",
        "01",
        "08",
        kind,
        "   ",
        f"{sum(pounds):06}",
        f"{len(axles):02}",
    ]
    return separator.join(cells + [cell for lb in pounds for cell in (f"{lb:05}", "0120")][:-1]) + "\n"


def load(folder, text, **options):
    return import_text(folder, text, "axle-loads", options={"site": "A1"} | options)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("".join(map(mon, KG)), {}),
        (fhwa(KG[0]) + "W24000123112020030109 m\n" + fhwa(KG[1]), {}),
        (fhwa(KG[0], "|") + fhwa(KG[1], "|"), {}),
        ("id,Axle 1 (kg),Spacing 1 (m),Axle 2 (kg),Axle 3 (kg)\n1,5000,3,10000,0\n2,6000,3,8000,7000\n", {}),
        ("W1;W2;W3\n5,0;10,0;\n6;8;7\n", {"unit": "t"}),
        ("vehicle,axle,load_t\na,1,5\na,2,10\nb,1,6\nb,2,8\nb,3,7\n", {}),
    ],
)
def test_every_format_gives_the_same_survey(tmp_path, text, options):
    summary = load(tmp_path, text, **options)["summary"]
    assert (summary["vehicles"], summary["axles"]) == (2, 5)
    assert (summary["mean_kn"], summary["cov"]) == pytest.approx((MEAN_KN, COV), rel=1e-4)
    assert (load(tmp_path, text, **options)["unchanged"], AxleSurvey.objects.count()) == (1, 1)


def test_implausible_records_are_counted_and_reported(tmp_path):
    result = load(tmp_path, "".join(map(mon, KG)) + mon([5000, 90_000]) + mon([5000, 5000], gross=30_000))
    assert (result["summary"]["vehicles"], result["summary"]["implausible"]) == (2, 2)
    assert "1 record with an axle over 400 kN; the first is file.csv, line 3" in result["warnings"][0]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (mon(KG[0]) * 2 + mon(KG[1])[:62] + "\n", 'line 3, "MON axle loads"'),
        ("W240001231120030108 9   0150020005003601000\n" * 3, "2001 record"),
        ("Axle,load (kg)\n1,50\n2,60\n", "check the unit. The heaviest is 0.59 kN"),
        ("weight\n5000\n6000\n", "names no unit"),
        ("load (kN)\n5000\n6000\n", "too few plausible axles; check the unit"),
        ("load (kN)\n50\nheavy\n60\n", 'line 3, "load \\(kN\\)": "heavy" is not a number'),
    ],
)
def test_a_bad_file_is_refused_with_its_cause(tmp_path, text, words):
    with pytest.raises(Refused, match=words):
        load(tmp_path, text)
    assert not Site.objects.exists()


def test_the_flow_comes_from_ordered_records_but_not_from_a_shuffled_sample(tmp_path):
    assert load(tmp_path, "".join(mon(KG[1], day) for day in range(1, 11)))["summary"]["axles_per_year"] == 3 * 365
    assert AxleSurvey.objects.get().date == date(2020, 3, 10)
    shuffled = "".join(mon(KG[1], day * 7 % 11) for day in range(1, 11))
    assert load(tmp_path, shuffled, site="A2")["summary"]["axles_per_year"] is None


def test_the_tail_fit_recovers_an_exponential_law():
    tally = axle_statistics.AxleTally()
    tally.add(20 + stats.expon.ppf((np.arange(200_000) + 0.5) / 200_000, scale=12))
    assert axle_statistics.load_exceeded(tally.tail(), 1e-7) == pytest.approx(20 + 12 * np.log(1e7), rel=0.002)


def test_a_few_very_heavy_axles_widen_the_tail():
    tally = axle_statistics.AxleTally()
    tally.add(np.append(stats.norm.ppf((np.arange(30_000) + 0.5) / 30_000, 70, 12), np.linspace(240, 265, 12)))
    assert tally.tail()["widened"]
    assert axle_statistics.load_exceeded(tally.tail(), 1 / 30_012) >= 265


def test_counting_cars_as_well_does_not_change_an_arch(api):
    lorries = {"name": "Lorry", "vehicles_per_day": 300, "axles": 4, "mean_kn": 75, "cov": 0.2}
    cars = {"name": "Car", "vehicles_per_day": 9000, "axles": 2, "mean_kn": 7, "cov": 0.2}
    bridges = [arch_bridge(name) for name in "AB"]
    for bridge, classes in zip(bridges, ([lorries], [lorries, cars]), strict=True):
        api.post("/api/v1/axle-surveys/", {"site": bridge.site_id, "date": "2020-01-01", "classes": classes})
    assert beta_in(bridges[1], 2060) == pytest.approx(beta_in(bridges[0], 2060), abs=0.01)


def test_long_fhwa_records_are_not_taken_for_mon(tmp_path):
    text = fhwa([5000] * 5).replace("2020", "2025", 1).replace("   ", "000") * 3
    assert load(tmp_path, text)["summary"]["mean_kn"] == pytest.approx(49.03, abs=0.01)


def test_a_survey_that_is_replaced_gets_its_own_flow(tmp_path):
    load(tmp_path, "".join(mon(KG[1], day) for day in range(1, 11)))
    result = load(tmp_path, "".join(mon(KG[1], day) * 2 for day in range(1, 11)))
    assert (result["summary"]["axles_per_year"], "This replaced" in result["warnings"][0]) == (6 * 365, True)


def test_the_measured_sample_gives_its_right_answer_and_feeds_an_arch(tmp_path, web):
    bridge = arch_bridge(arches=[{"initial_pal_kn": 500}])
    AxleSurvey.objects.all().delete()
    text = shared("wim/mon_5000_vehicles.txt").read_bytes()
    summary = load(tmp_path, text, site="At A1", axles_per_year="1e6")["summary"]
    assert (summary["vehicles"], summary["axles"], summary["implausible"]) == (5000, 20_689, 0)
    assert (summary["mean_kn"], summary["cov"], summary["max_kn"]) == pytest.approx((45.51, 0.475, 154.9), rel=1e-3)
    page = web.get(AxleSurvey.objects.last().get_absolute_url()).context
    assert (page["lognormal_rare"], page["tail_rare"]) == (pytest.approx(166, abs=2), pytest.approx(123, abs=2))

    tail, capacity = summary["tail"], stats.lognorm(np.sqrt(np.log(1.01)), scale=400 / np.sqrt(1.01))
    heaviest = stats.gumbel_r(tail["threshold_kn"] + tail["scale_kn"] * np.log(1e6 * tail["share"]), tail["scale_kn"])
    pf = integrate.quad(lambda x: capacity.pdf(x) * heaviest.sf(x), 100, 700, epsabs=0, limit=200)[0]
    assert beta_in(bridge, 2012) == pytest.approx(stats.norm.isf(pf), abs=0.005)
    assert (standing(bridge).basis, standing(bridge).assessment.details["modes"][0][2]["survey"]["year"]) == (
        "annual",
        2012,
    )


def test_a_classified_count_by_form_and_by_api(web, api):
    site = Site.objects.create(name="A1")
    classes = [
        {"name": "Van", "vehicles_per_day": 300, "axles": 2, "mean_kn": 20, "cov": 0.1},
        {"name": "Lorry", "vehicles_per_day": 50, "axles": 4, "mean_kn": 80, "cov": 0.2},
    ]
    form = {f"p.classes.{row}.{name}": value for row, each in enumerate(classes) for name, value in each.items()}
    assert (
        "Classes counted" in web.post(f"/sites/{site.pk}/counts/add/", form | {"date": "2020-01-01"}, follow=True).text
    )
    made = api.post("/api/v1/axle-surveys/", {"site": site.pk, "date": "2021-01-01", "classes": classes}).data
    variance = 0.75 * (2**2 + 20**2) + 0.25 * (16**2 + 80**2) - 35**2
    for survey in AxleSurvey.objects.all():
        assert (survey.mean_kn, survey.cov, survey.axles_per_year) == pytest.approx(
            (35, np.sqrt(variance) / 35, 292_000)
        )
    assert "mean_kn" in api.patch(f"/api/v1/axle-surveys/{made['id']}/", {"mean_kn": 10}).data
    assert "mean_kn" in api.post("/api/v1/axle-surveys/", {"site": site.pk, "date": "2021-01-01"}).data
