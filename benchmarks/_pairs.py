"""One pair across an imported city, in a process of its own, so that its peak memory is the pair's alone."""

import json
import math
import resource
import sys
import time
from typing import Any

import django
from django.test import Client

_PF = 0.9
"""So many bridges cross each river that a likely Pf would give an answer too small to hold."""


def main() -> dict[str, Any]:
    from core import jobs
    from core.roles import Role, ensure_user
    from networks.models import Network, Pair
    from networks.services import _ends, _gazetteer, _mapping, routing

    Network.objects.update(unassessed_pf=_PF)
    network = Network.objects.get()
    nodes = network.nodes.order_by("y", "x")
    pair = Pair.objects.get_or_create(network=network, origin=nodes[0], destination=nodes.reverse()[0])[0]
    start, busy = time.perf_counter(), time.process_time()
    job = jobs.wait(routing.start(pair))
    assert not job.error, job.error
    found = {"seconds": time.perf_counter() - start, "busy": time.process_time() - busy, "limit": pair.time_limit_s}
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    found["gigabytes"] = peak / (1e9 if sys.platform == "darwin" else 1e9 / 1024)
    pair.refresh_from_db()
    found |= pair.headline
    # Every fourth avenue crosses each river, and the pair is cut off when all the bridges of any river fail.
    abreast = (round(network.nodes.count() ** 0.5) + 3) // 4
    found["expected"] = -math.expm1(network.placements.count() / abreast * math.log1p(-(_PF**abreast)))
    _mapping.keep_up()
    _gazetteer.keep_up()
    client = Client(headers={"host": "localhost"})
    client.force_login(ensure_user("benchmark", Role.ENGINEER))
    ends, street = f"/api/v1/networks/{network.pk}/ends/", _ends.label_of(pair.destination)
    found["pages"] = {}
    for name, address, query in (
        ("network", network.get_absolute_url(), {}),
        ("pair", pair.get_absolute_url(), {}),
        ("suggestions", ends, {"q": street[:4]}),
        ("click", ends, {"longitude": pair.origin.x, "latitude": pair.origin.y}),
    ):
        assert client.get(address, query).status_code == 200
        busy = time.process_time()
        client.get(address, query)
        found["pages"][name] = time.process_time() - busy
    return found


if __name__ == "__main__":
    django.setup()
    print(json.dumps(main()))
