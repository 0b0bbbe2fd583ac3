"""Each bridge's chance of collapse at given return periods, for a network's earthquakes."""

from collections.abc import Collection

import numpy as np

from core.bulk import batches
from lcc.seismic.models import HazardLink
from lcc.seismic.services import risk
from reliability.engine.probability import FloatArray


def probits(bridge_ids: Collection[int], annual_rates: FloatArray) -> dict[int, FloatArray]:
    """z = ln(level / median) / dispersion of complete damage, at the level that is exceeded at each rate.

    The chance is Φ(z). As in the bridge's own rate, motions beyond the curve's end count as its last level, and those
    before its start are left out. A bridge with no hazard curve or no fragility is left out.
    """
    found = {}
    for ids in batches(bridge_ids, risk.BATCH):
        linked = set(HazardLink.objects.filter(bridge_id__in=ids).values_list("bridge_id", flat=True))
        for pk, exposure in risk.load(linked).items():
            try:
                own = risk.resistance(exposure)
                levels, rates = risk.link_for(exposure, own.measure).curve.points
            except risk.Unknown:
                continue
            log_levels = np.interp(-np.log(annual_rates), -np.log(rates), np.log(levels), left=-np.inf)
            found[pk] = (log_levels - np.log(own.medians_g[-1])) / own.dispersion
    return found
