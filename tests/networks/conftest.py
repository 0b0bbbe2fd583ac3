import json

import pytest

from networks.models import Action, Network
from tests.networks.oracles import PAPER_COSTS, paper_request
from tests.support.data import import_text


@pytest.fixture
def paper(db, tmp_path):
    """The paper's network, with its example repairs."""
    import_text(tmp_path, json.dumps(paper_request()), "network", "paper.json")
    network = Network.objects.get()
    for placement in network.placements.all():
        Action.objects.create(placement=placement, name="Repair", cost=PAPER_COSTS[placement.reference], pf_after=1e-6)
    return network
