"""A network's floods, earthquakes and entered events."""


def stamp(network_id: int) -> str:
    """What its events were made from. Empty where it has none, and must then add nothing to a result's stamp."""
    return ""
