"""The critical bridges of each example network that is on the earth. They go with their networks."""

from networks.models import Network
from networks.services._worth import studying


def load() -> None:
    pass


def follow_up() -> None:
    for network in Network.objects.filter(is_example=True, geographic=True, criticality=None):
        studying.start(studying.of(network))


def remove() -> None:
    pass
