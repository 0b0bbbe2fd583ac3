"""Loading, calculating and storing. Pages, API, command line and tasks all come through here."""
