import math
from datetime import date
from statistics import NormalDist

import pytest
from django.core.exceptions import ValidationError

from inventory.models import Work
from lcc.seismic import modes as collapse
from lcc.seismic.models import BridgeRisk, Fragility, HazardCurve, HazardLink
from lcc.seismic.services import ranking, risk
from lcc.seismic.services.risk import annual_risk
from networks.models import CostBasis
from reliability.engine.effects import Effect
from reliability.evaluation import NOW, evaluate
from reliability.models import FailureModel
from reliability.services import assessing
from reliability.services.loading import load
from tests.lcc.seismic.support import SINGLE_SPAN_MEDIANS, closed_form, curve, exposed, loss_ratio, single_span
from tests.support.data import YEAR, beta_in, import_text, rated_bridge, settle, standing

pytestmark = pytest.mark.django_db

ENTERED = dict(zip(Fragility.MEDIANS, (0.2, 0.3, 0.4, 0.5), strict=True))
THREE_SPANS = {"span_count": 3, "structure_type": 302, "length_m": 75, "skew_deg": 0, "year_built": 1960}
CONVENTIONAL_G, SEISMIC_G = 0.7 * (1 + 0.09 / 2), 1.7 * (1 + 0.25 / 2)


def beta_of(median):
    return -NormalDist().inv_cdf(1 - math.exp(-closed_form(median)))


def test_annual_risk_leaves_out_what_is_unknown(django_assert_num_queries):
    known, no_class, no_curve, other_measure = (
        exposed(),
        exposed("B2", span_count=3),
        single_span("B3"),
        single_span("B4"),
    )
    HazardLink.objects.create(bridge=other_measure, curve=curve(measure="PGA"))
    with django_assert_num_queries(6):
        risks = annual_risk([known.pk, no_class.pk, no_curve.pk, other_measure.pk], median_factor=1.5)
    assert list(risks) == [known.pk]
    assert risks[known.pk].loss_ratio == pytest.approx(loss_ratio([1.5 * median for median in SINGLE_SPAN_MEDIANS]))
    assert risks[known.pk].collapse_rate == pytest.approx(closed_form(1.5 * 1.7))
    assert "NBI structure type" in no_class.seismic_risk.reason
    assert "its hazard is for PGA" in other_measure.seismic_risk.reason
    Fragility.objects.create(bridge=other_measure, measure="PGA", **ENTERED)
    assert annual_risk([other_measure.pk])[other_measure.pk].collapse_rate == pytest.approx(closed_form(0.5))


def test_the_ranking_follows_the_bridge_the_costs_and_the_curve():
    bridge, basis = exposed(), CostBasis.current()
    bridge.deck_width_m, basis.replacement_per_m2 = 20, 1000
    bridge.save()
    basis.save()
    assert ranking.stale().count() == 1
    settle()
    assert BridgeRisk.objects.get().expected_annual_loss == pytest.approx(400_000 * loss_ratio(SINGLE_SPAN_MEDIANS))
    held = HazardCurve.objects.get()
    held.annual_rates = [2 * rate for rate in held.annual_rates]
    held.save()
    assert BridgeRisk.objects.get().collapse_rate == pytest.approx(2 * closed_form(1.7))
    assert not ranking.stale().exists()
    held.delete()
    assert not BridgeRisk.objects.exists()


def test_an_assessment_brings_an_imported_change_into_the_ranking(tmp_path):
    exposed()
    settle()
    import_text(tmp_path, "identifier,length_m\nB1,40\n")
    assessing.start()
    settle()
    assert BridgeRisk.objects.get().replacement_cost == 400 * CostBasis.current().replacement_per_m2


def test_what_was_assumed_is_said():
    cautions = exposed(skew_deg=None, year_built=None, deck_width_m=None).seismic_risk.cautions
    assert all(words in cautions for words in ("skew is not recorded", "year is not recorded", "assumed size"))
    assert (exposed("B2").seismic_risk.cautions, exposed("B3", skew_deg=90).seismic_risk.loss_ratio) == ("", None)


def test_collapse_joins_the_failure_modes_and_follows_a_retrofit_and_a_replacement():
    bridge = rated_bridge(factor=3, when=date(2000, 1, 1), **THREE_SPANS)
    HazardLink.objects.create(bridge=bridge, curve=curve())
    alone = standing(bridge).annual_pf
    assert [collapse.set_joined_in(BridgeRisk.objects.all(), True) for _ in range(2)] == [1, 0]
    assert annual_risk([bridge.pk])[bridge.pk].in_failure_modes
    assert standing(bridge).annual_pf == pytest.approx(alone + NormalDist().cdf(-beta_of(CONVENTIONAL_G)), rel=1e-3)

    own = "2. Collapse in an earthquake"
    loaded = load([bridge.pk])
    planned = evaluate([loaded.inputs[bridge.pk]], loaded.assumptions, [[Effect(YEAR + 1, renew=True)]])[0].series[own]
    assert planned[NOW : NOW + 2] == pytest.approx([beta_of(CONVENTIONAL_G), beta_of(SEISMIC_G)], abs=1e-3)
    Fragility.objects.create(bridge=bridge, retrofit_factor=1.5, retrofit_year=2005)
    expected = [beta_of(median) for median in (CONVENTIONAL_G, 1.5 * CONVENTIONAL_G)]
    assert [beta_in(bridge, year, own) for year in (2004, 2005)] == pytest.approx(expected, abs=1e-3)
    Work.objects.create(bridge=bridge, date=date(2015, 6, 1), name="Replaced", renew=True)
    assert beta_in(bridge, 2015, own) == pytest.approx(beta_of(SEISMIC_G), abs=1e-3)

    HazardLink.objects.get().delete()
    assert (standing(bridge).beta, standing(bridge).reason) == (
        None,
        "Collapse in an earthquake: It has no hazard curve.",
    )


def test_collapse_alone_says_that_traffic_is_not_counted():
    bridge = exposed()
    FailureModel.objects.create(bridge=bridge, kind="seismic-collapse", name="Quake", parameters={"state": "extensive"})
    assessment = standing(bridge).assessment
    assert assessment.beta == pytest.approx(beta_of(1.2), abs=1e-3)
    assert "no-strength" in assessment.mark_codes


@pytest.mark.parametrize(
    ("fields", "named"),
    [
        ({"slight_g": 0.2}, "moderate_g"),
        (ENTERED | {"complete_g": 0.1}, "complete_g"),
        (ENTERED | {"hazus_class": 5}, "hazus_class"),
        ({"measure": "PGA"}, "measure"),
        (ENTERED | {"measure": "MMI"}, "measure"),
        ({"complete_loss": 0.1}, "complete_loss"),
        ({"retrofit_factor": 2}, "retrofit_year"),
        ({"retrofit_factor": 2, "retrofit_year": YEAR + 1}, "retrofit_year"),
    ],
)
def test_a_bad_fragility_is_refused_by_field(fields, named):
    with pytest.raises(ValidationError) as refusal:
        Fragility(bridge=single_span(), **fields).full_clean()
    assert list(refusal.value.message_dict) == [named]


@pytest.mark.parametrize(
    ("fields", "spans", "is_assumed"),
    [({}, 1, False), ({"span_count": 2}, 2, False), ({"approach_spans": 4}, 5, False), ({"length_m": 75}, 4, True)],
)
def test_every_span_counts_in_the_class_and_in_the_loss(fields, spans, is_assumed):
    bridge = exposed(max_span_m=20, structure_type=302, **fields)
    own = risk.resistance(risk.load([bridge.pk])[bridge.pk])
    assert (own.hazus_class, own.loss_ratios[-1]) == (3 if spans == 1 else 12, min(2 / spans, 1))
    assert any("4 are assumed" in text for text in own.cautions) == is_assumed
    assert standing(bridge).collapse_earthquake == pytest.approx(closed_form(own.medians_g[-1]), rel=1e-3)
