"""The site: settings, addresses, Celery application, command line and demo."""
