def load() -> None:
    pass


def remove() -> None:
    pass
