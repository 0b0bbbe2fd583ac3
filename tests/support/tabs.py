def tab(bridge, name):
    """The address of one of a bridge's tabs."""
    return f"/bridges/{bridge.pk}/{name}/"
