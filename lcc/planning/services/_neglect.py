"""What a bridge's records say of the restriction or closure that it is under already."""

import math

from networks.services.costs import Economics
from reliability.inputs import Inputs


def lifted_by(given: Inputs) -> float:
    """The strengthening that would end its restriction: 0 if none is counted, and infinite if only a replacement can.

    A posting counts only where the load rating is under the legal vehicle, since nothing else says whom it turns away.
    """
    if given.works and any(work.load_factor < 1 for work in given.since_replacement().works):
        return math.inf
    factor = given.ratings[-1].operating_factor if given.ratings else 0
    is_replaced = any(work.renew for work in given.works)
    if given.facts.service != "posted" or not factor or is_replaced:
        return 0.0
    factor *= math.prod(work.capacity_factor for work in given.works if work.date > (given.ratings[-1].date or ""))
    return 1 / factor if factor < 1 else 0.0


def closure_per_day(given: Inputs, priced: Economics) -> float:
    """Traffic is not assumed for a bridge that is closed already: it may have been given up."""
    is_guessed = given.facts.service == "closed" and "daily_traffic" in priced.assumed
    return 0.0 if is_guessed else priced.detour_cost_per_day
