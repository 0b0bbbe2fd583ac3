"""What a comparison of strategies, and a programme, are asked for. Forms and the API validate through these."""

from typing import Annotated, Any, Literal, Self

import numpy as np
from django.utils import timezone
from pydantic import AfterValidator, Field, StringConstraints, model_validator

from core.schema import FieldError, Schema, Year
from networks.models import Treatment
from reliability.engine.effects import names_in
from reliability.engine.probability import FloatArray

Money = Annotated[float, Field(ge=0, le=1e15)]
Percent = Annotated[float, Field(ge=0, le=50)]
Life = Annotated[int, Field(ge=1, le=500)]


def _one_line(text: str) -> str:
    if any(character < " " for character in text):
        raise ValueError("must not hold line breaks or control characters")
    return text


Text = Annotated[str, StringConstraints(strip_whitespace=True), AfterValidator(_one_line)]


class Valuation(Schema):
    discount_percent: Percent | None = Field(
        None, title="Discount rate (% a year)", description="Leave empty for the rate under Settings."
    )
    replacement_life_years: Life = Field(
        100, title="Life of a replacement (years)", description="Assumed. It counts where the condition is unknown."
    )
    works_life_years: Life = Field(
        30,
        title="Life of other works (years)",
        description="Assumed. It sets the residual value of strengthening and protection.",
    )
    allow_restrictions: bool = Field(True, title="Load restrictions may be chosen")


class ComparisonRequest(Schema):
    years: Annotated[int, Field(ge=5, le=100)] = Field(50, title="Period (years)", description="From 5 to 100.")
    low_percent: Percent = Field(1, title="Lowest discount rate to test (%)")
    high_percent: Percent = Field(7, title="Highest discount rate to test (%)")
    valuation: Valuation = Field(Valuation(), title="Assumptions")

    @model_validator(mode="after")
    def _rates_are_in_order(self) -> Self:
        if self.high_percent < self.low_percent:
            raise FieldError("high_percent", "must not be less than the lowest rate")
        return self

    def other_percents(self) -> list[float]:
        return np.linspace(self.low_percent, self.high_percent, 4).round(2).tolist()


class YearBudget(Schema):
    year: Year = Field(title="Year")
    budget: Money = Field(title="Budget")
    fund: Text | None = Field(None, title="Fund (empty for the general one)", max_length=60)


GENERAL_FUND = "General"
FUND_FILTERS = ("highway_system", "owner", "district", "county", "road_class")


class Fund(Schema):
    """Money that may pay only for some bridges, or for some work. An empty field sets no condition."""

    name: Text = Field(title="Name", min_length=1, max_length=60)
    yearly_budget: Money = Field(title="Amount a year")
    from_year: Year | None = Field(None, title="From")
    to_year: Year | None = Field(None, title="To")
    highway_system: Text | None = Field(None, title="Highway system", max_length=100)
    owner: Text | None = Field(None, title="Owner", max_length=100)
    district: Text | None = Field(None, title="District", max_length=100)
    county: Text | None = Field(None, title="County", max_length=100)
    road_class: Text | None = Field(None, title="Road class", max_length=100)
    work: Text | None = Field(None, title="Kinds of work, with commas", max_length=200)

    @model_validator(mode="after")
    def _can_be_used(self) -> Self:
        if self.to_year is not None and self.to_year < (self.from_year or 0):
            raise FieldError("to_year", "must not be before the first year")
        if strange := self.categories - {*Treatment.Category.values}:
            raise FieldError("work", f'"{min(strange)}" is none of {", ".join(Treatment.Category.values)}')
        return self

    @property
    def categories(self) -> set[str]:
        return {*(names_in(self.work) if self.work and self.work.strip(", ") else Treatment.Category.values)}


class Spreading(Schema):
    above_percent: Annotated[float, Field(ge=1, le=100)] = Field(
        100, title="Spread a project that costs more than (% of a year's money)"
    )
    most_years: Annotated[int, Field(ge=1, le=10)] = Field(
        5, title="Over at most (years)", description="It is paid in equal parts, up to the year in which it is done."
    )


class Decision(Schema):
    """A treatment that this programme must give a bridge in a year, or must not give it at all."""

    action: Literal["pin", "strike"] = Field(title="Decision", json_schema_extra={"labels": {"strike": "Strike out"}})
    bridge: Text = Field(
        title="Bridge", min_length=1, max_length=81, description="Its identifier, or REGION:IDENTIFIER."
    )
    treatment: Text = Field(title="Treatment", min_length=1, max_length=100, description="Its name.")
    year: Year | None = Field(None, title="Year, if pinned")

    @model_validator(mode="after")
    def _is_dated(self) -> Self:
        if self.action == "pin" and self.year is None:
            raise FieldError("year", "is needed to pin a project")
        return self


class Scope(Schema):
    selection: Text | int | None = Field(
        None,
        title="Selection",
        description="A saved selection's id, or the lists' filters, such as district=3&district=4. "
        "Its values are copied, so a later change to a saved selection does not change the programme.",
    )
    region: Text | None = Field(None, title="Region", max_length=20)
    kind: Literal["road", "rail"] | None = Field(None, title="Carries")
    material: Literal["steel", "concrete", "prestressed", "masonry", "timber", "iron", "other"] | None = Field(
        None, title="Material"
    )


class ProgrammeRequest(Schema):
    name: Text = Field(title="Name", min_length=1, max_length=100)
    yearly_budget: Money = Field(
        title="Budget a year", description="The general fund, at today's prices. What is unspent lapses."
    )
    years: Annotated[int, Field(ge=5, le=30)] = Field(20, title="Years", description="From 5 to 30, this one first.")
    catch_up_years: Annotated[int, Field(ge=1, le=30)] = Field(
        5, title="Years to catch up", description="In the budget that is needed for the line, or for your targets."
    )
    aim: Literal["line", "cost", "condition", "targets"] = Field(
        "line",
        title="Aim",
        description="The first counts every bridge alike. The last works out the budget, in place of the one above.",
        json_schema_extra={
            "wide": True,
            "labels": {
                "line": "Keep bridges above their line; then the least cost",
                "cost": "The least cost in all, counting collapses, restrictions, closures and lost value",
                "condition": "The least poor deck area",
                "targets": "The least level budget that meets your condition targets",
            },
        },
    )
    safety_first: bool = Field(True, title="Serve open bridges with a concern first")
    count_work_done: bool = Field(True, title="Count the cost of work recorded this year against this year's budget")
    funds: list[Fund] = Field(
        [],
        title="Further funds",
        description="Each pays only for the bridges and the kinds of work that it names: "
        f"{', '.join(Treatment.Category.values)}.",
        max_length=4,
    )
    budgets: list[YearBudget] = Field([], title="Years with a different budget", max_length=150)
    spreading: Spreading = Field(Spreading(), title="Large projects")
    decisions: list[Decision] = Field([], title="Projects pinned or struck out", max_length=500)
    scope: Scope = Field(Scope(), title="Bridges", description="Leave these empty for the whole stock.")
    valuation: Valuation = Field(Valuation(), title="Assumptions")
    search_seconds: Annotated[float, Field(ge=1, le=3600)] = Field(
        30,
        title="Time for the final search (s)",
        description="Processor time. More may narrow the gap to the best possible.",
    )

    @model_validator(mode="before")
    @classmethod
    def _targets_need_no_budget(cls, data: Any) -> Any:
        return {"yearly_budget": 0} | data if isinstance(data, dict) and data.get("aim") == "targets" else data

    @model_validator(mode="after")
    def _fits_the_period(self) -> Self:
        if self.catch_up_years > self.years:
            raise FieldError("catch_up_years", f"must not be more than the programme's {self.years} years")
        first, seen = timezone.localdate().year, set()
        names = [GENERAL_FUND.casefold()]
        for index, fund in enumerate(self.funds):
            if fund.name.casefold() in names:
                raise FieldError(("funds", index, "name"), f'"{fund.name}" is the name of another fund')
            names.append(fund.name.casefold())
        for index, decision in enumerate(self.decisions):
            if decision.action == "pin" and not first <= (decision.year or 0) < first + self.years:
                raise FieldError(("decisions", index, "year"), f"must be from {first} to {first + self.years - 1}")
        for index, row in enumerate(self.budgets):
            if (fund_name := (row.fund or GENERAL_FUND).casefold()) not in names:
                raise FieldError(("budgets", index, "fund"), f'there is no fund "{row.fund}"')
            if not first <= row.year < first + self.years:
                raise FieldError(("budgets", index, "year"), f"must be from {first} to {first + self.years - 1}")
            if (fund_name, row.year) in seen:
                raise FieldError(("budgets", index, "year"), f"{row.year} is given twice")
            seen.add((fund_name, row.year))
        return self

    def budget_by_year(self, first_year: int) -> FloatArray:
        """Of all the funds together."""
        return self.amounts(first_year).sum(axis=0)

    @property
    def all_funds(self) -> list[Fund]:
        return [Fund(name=GENERAL_FUND, yearly_budget=self.yearly_budget), *self.funds]

    def amounts(self, first_year: int) -> FloatArray:
        """[fund, year], in the order of `all_funds`."""
        own = {((row.fund or GENERAL_FUND).casefold(), row.year): row.budget for row in self.budgets}

        def amount(fund: Fund, year: int) -> float:
            is_open = (fund.from_year or year) <= year <= (fund.to_year or year)
            return own.get((fund.name.casefold(), year), fund.yearly_budget * is_open)

        years = range(first_year, first_year + self.years)
        return np.array([[amount(fund, year) for year in years] for fund in self.all_funds], dtype=float)
