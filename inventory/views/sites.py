"""Axle-load sites and their surveys."""

from django.db import transaction
from django.db.models import Count, Max
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils import timezone

from core.exporting import sheet_of
from core.roles import Role, require
from core.schema_forms import SchemaForm
from core.views.base import delete_page, edit_page, exported, form_page, page_of, posted
from inventory import axle_statistics, charts
from inventory.forms import DatedSurveyForm, MeasuredSurveyForm, SiteForm, SurveyForm
from inventory.models import AxleSurvey, Bridge, Site
from inventory.surveys import ClassifiedCount


def site_list(request: HttpRequest) -> HttpResponseBase:
    sites = Site.objects.filter(name__holds=request.GET.get("q", "").replace("\0", "")).annotate(
        bridge_count=Count("bridges", distinct=True),
        survey_count=Count("surveys", distinct=True),
        latest=Max("surveys__date"),
    )
    sites = sites.order_by("name")
    download = exported(
        request, lambda: sheet_of("sites", sites, "name", "bridge_count", "survey_count", "latest", "notes")
    )
    return download or render(request, "inventory/site_list.html", {"page": page_of(request, sites)})


def site_page(request: HttpRequest, pk: int) -> HttpResponse:
    site = get_object_or_404(Site, pk=pk)
    return render(request, "inventory/site.html", {"site": site, "surveys": list(site.surveys.all())})


@require(Role.ENGINEER)
def site_form(request: HttpRequest, pk: int | None = None) -> HttpResponse:
    site = get_object_or_404(Site, pk=pk) if pk else None
    return edit_page(
        request,
        SiteForm(posted(request), instance=site),
        f"Edit {site}" if site else "Add a site",
        site.get_absolute_url() if site else reverse("site-list"),
        then=Site.get_absolute_url,
        delete_url=site and reverse("site-delete", args=[pk]),
    )


@require(Role.ENGINEER)
def site_delete(request: HttpRequest, pk: int) -> HttpResponse:
    site = get_object_or_404(Site, pk=pk)
    consequence = "Its surveys go with it, and the arches that it serves can no longer be assessed from them."
    return delete_page(request, site, site.get_absolute_url(), reverse("site-list"), consequence)


@require(Role.ENGINEER)
def survey_form(request: HttpRequest, site_id: int, pk: int | None = None) -> HttpResponseBase:
    site = get_object_or_404(Site, pk=site_id)
    survey = get_object_or_404(AxleSurvey, site=site, pk=pk) if pk else AxleSurvey(site=site, date=timezone.localdate())
    if survey.classes:
        return count_form(request, site_id, survey)
    return edit_page(
        request,
        (MeasuredSurveyForm if survey.measured else SurveyForm)(posted(request), instance=survey),
        f"Edit {survey}" if pk else "New axle-load survey",
        site.get_absolute_url(),
        subject=site,
        delete_url=pk and reverse("survey-delete", args=[site_id, pk]),
    )


@require(Role.ENGINEER)
def count_form(request: HttpRequest, site_id: int, survey: AxleSurvey | None = None) -> HttpResponse:
    site = get_object_or_404(Site, pk=site_id)
    survey = survey or AxleSurvey(site=site, date=timezone.localdate())
    dating = DatedSurveyForm(posted(request), instance=survey)
    classes = SchemaForm(ClassifiedCount, posted(request), {"classes": survey.classes})
    if dating.is_valid() and classes.is_valid():
        for name, value in classes.cleaned.survey_fields().items():
            setattr(survey, name, value)
        with transaction.atomic():
            survey.save()
        return redirect(survey)
    delete_url = survey.pk and reverse("survey-delete", args=[site_id, survey.pk])
    back = site.get_absolute_url()
    return form_page(request, [dating, classes], "Classified traffic count", back, subject=site, delete_url=delete_url)


def survey_page(request: HttpRequest, site_id: int, pk: int) -> HttpResponse:
    survey = get_object_or_404(AxleSurvey.objects.select_related("site"), site_id=site_id, pk=pk)
    laws = {"lognormal": axle_statistics.lognormal(survey.mean_kn, survey.cov), "tail": survey.tail}
    chances = {"rare": 0.001, "yearly": survey.axles_per_year and min(1 / survey.axles_per_year, 0.5)}
    loads = {
        f"{name}_{key}": axle_statistics.load_exceeded(law, chance)
        for name, law in laws.items()
        for key, chance in chances.items()
        if law and chance
    }
    figures = {"histogram": charts.histogram(survey), "tail_plot": charts.tail_plot(survey)}
    return render(
        request, "inventory/survey.html", {"survey": survey, "widened": axle_statistics.WIDENED} | loads | figures
    )


@require(Role.ENGINEER)
@transaction.atomic
def bridge_survey_form(request: HttpRequest, bridge_id: int) -> HttpResponse:
    """A survey for one bridge. A bridge with no site gets one of its own."""
    bridge = get_object_or_404(Bridge, pk=bridge_id)
    form = SurveyForm(posted(request), instance=AxleSurvey(date=timezone.localdate()))
    if form.is_bound and form.is_valid():
        if bridge.site is None:
            bridge.site = Site.objects.get_or_create(name=f"At {bridge.identifier} {bridge.region}".strip())[0]
            bridge.save()
        form.instance.site = bridge.site
    return edit_page(request, form, "New axle-load survey", reverse("bridge-records", args=[bridge_id]), subject=bridge)


@require(Role.ENGINEER)
def survey_delete(request: HttpRequest, site_id: int, pk: int) -> HttpResponse:
    survey = get_object_or_404(AxleSurvey, site_id=site_id, pk=pk)
    return delete_page(request, survey, survey.site.get_absolute_url())
