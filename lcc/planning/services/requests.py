"""What a comparison of strategies, and a programme, are asked for. Forms and the API validate through these."""

from typing import Annotated, Literal, Self

import numpy as np
from django.utils import timezone
from pydantic import AfterValidator, Field, StringConstraints, model_validator

from core.schema import FieldError, Schema, Year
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
        100, title="Life of a replacement (years)", description="Assumed. It sets the residual value."
    )
    works_life_years: Life = Field(
        30, title="Life of other works (years)", description="Assumed, for repair, strengthening and retrofit."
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


class Scope(Schema):
    region: Text | None = Field(None, title="Region", max_length=20)
    kind: Literal["road", "rail"] | None = Field(None, title="Carries")
    material: Literal["steel", "concrete", "prestressed", "masonry", "timber", "iron", "other"] | None = Field(
        None, title="Material"
    )


class ProgrammeRequest(Schema):
    name: Text = Field(title="Name", min_length=1, max_length=100)
    yearly_budget: Money = Field(title="Budget a year", description="At today's prices. What is unspent lapses.")
    years: Annotated[int, Field(ge=5, le=30)] = Field(20, title="Years", description="From 5 to 30, this one first.")
    catch_up_years: Annotated[int, Field(ge=1, le=30)] = Field(
        5, title="Years to clear the backlog", description="Used only to work out the budget that is needed."
    )
    aim: Literal["line", "cost"] = Field(
        "line",
        title="Aim",
        description="The first counts every bridge alike. The second puts the money where it removes the most risk.",
        json_schema_extra={
            "wide": True,
            "labels": {
                "line": "Keep bridges above their line; then the least cost",
                "cost": "The least cost in all, counting the risk of failure and road users' detours",
            },
        },
    )
    count_work_done: bool = Field(True, title="Count the cost of work recorded this year against this year's budget")
    budgets: list[YearBudget] = Field([], title="Years with a different budget", max_length=30)
    scope: Scope = Field(Scope(), title="Bridges", description="Leave these empty for the whole stock.")
    valuation: Valuation = Field(Valuation(), title="Assumptions")
    search_seconds: Annotated[float, Field(ge=1, le=3600)] = Field(
        30,
        title="Time for the final search (s)",
        description="Processor time. More may narrow the gap to the best possible.",
    )

    @model_validator(mode="after")
    def _fits_the_period(self) -> Self:
        if self.catch_up_years > self.years:
            raise FieldError("catch_up_years", f"must not be more than the programme's {self.years} years")
        first, seen = timezone.localdate().year, set()
        for index, row in enumerate(self.budgets):
            if not first <= row.year < first + self.years:
                raise FieldError(("budgets", index, "year"), f"must be from {first} to {first + self.years - 1}")
            if row.year in seen:
                raise FieldError(("budgets", index, "year"), f"{row.year} is given twice")
            seen.add(row.year)
        return self

    def budget_by_year(self, first_year: int) -> FloatArray:
        own = {row.year: row.budget for row in self.budgets}
        return np.array([own.get(first_year + year, self.yearly_budget) for year in range(self.years)], dtype=float)
