"""Loading, calculating and storing, for pages, API, command line and jobs alike."""
