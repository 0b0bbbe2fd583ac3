"""What a reader must know before trusting a β. A result carries the codes; pages show the words."""

from typing import NamedTuple


class Mark(NamedTuple):
    label: str
    meaning: str


MARKS = {
    "closed": Mark("Closed", "The bridge is closed. Its β is as if it were open, and its collapse rate counts as 0."),
    "restricted": Mark(
        "Restricted",
        "Traffic is restricted. Its collapse rate allows for that; its β only once it is recorded as work.",
    ),
    "ceiling": Mark("Rating at ceiling", "The rating is the largest that its source can hold, so β may be higher."),
    "judgement": Mark("Rated by judgement", "The rating comes from judgement, not from an analysis or a test."),
    "at-least": Mark(
        "Rating is a lower limit",
        'It was judged to carry the legal vehicle, which means "at least". Its β is for the ratings that such bridges '
        "have when they are analysed, and none lower than its own.",
    ),
    "estimated": Mark(
        "Estimate",
        "With no load rating, its strength is estimated from its material, age and condition. That places it in "
        "rankings and budgets, and is no verdict.",
    ),
    "no-strength": Mark(
        "Strength not covered",
        "Its models do not cover its strength, and it has no load rating, so it may be less safe.",
    ),
    "water-unknown": Mark(
        "Scour unknown",
        "Nothing says whether it is over water, so scour is not in its verdict. Its collapse rate takes a share of "
        "the rate of a bridge that has not been evaluated. Import its NBI file again, or record its scour code.",
    ),
    "scour-unevaluated": Mark(
        "Scour not evaluated", "It is over water, and the stability of its foundations is not known."
    ),
    "uncovered": Mark(
        "Poor deck or substructure",
        "The deck or the substructure is rated 4 or less. Screening covers the superstructure alone, "
        "and a model only its own mode, so the bridge may be less safe than this β.",
    ),
    "critical": Mark(
        "Check its strength",
        "The superstructure or culvert is rated 3 or less. Check that any load rating or model reflects that.",
    ),
    "unlisted": Mark(
        "Not in the latest file",
        "The latest NBI file of its state does not list this bridge. It may have been removed or renumbered.",
    ),
    "high-rating": Mark("Very high rating", "The rating factor is over 5. Check that it is a factor, not a weight."),
    "replaced": Mark("Rating assumed", "The structure has been replaced and not rated since, so a rating is assumed."),
    "no-condition": Mark("Condition assumed", "No superstructure or culvert rating is recorded, so one is assumed."),
    "no-span": Mark("Span unknown", "The longest span is not recorded, so the least favourable one is assumed."),
    "material": Mark("Assumed strength scatter", "No statistics are held for this material; cautious ones are used."),
    "undated": Mark("Undated rating", "The load rating has no date, so it is taken to be from the earliest record."),
    "rail": Mark("Road statistics", "Screening's load statistics are those of road traffic, and this is a railway."),
    "own-line": Mark(
        "A mode is due sooner",
        "Alone, and against the line that is usual for it, one of its modes is due before the bridge as a whole.",
    ),
    "per-axle": Mark(
        "Per axle only",
        "The number of axles a year is unknown, so this β is for a single axle. The annual β is lower, "
        "often by more than 2. Add the number to the axle-load survey.",
    ),
}
