"""The WSGI application, for any web server."""

import os

from django.core.wsgi import get_wsgi_application

from core import _in_use

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "betaspan.settings")
application = get_wsgi_application()
_in_use.hold_for_life("web server")
