"""The site's settings, with a throw-away data folder and tasks that run at once."""

import atexit
import os
import shutil
import tempfile

os.environ["BETASPAN_HOME"] = tempfile.mkdtemp(prefix="betaspan-test-")
atexit.register(shutil.rmtree, os.environ["BETASPAN_HOME"], ignore_errors=True)
os.environ.pop("REDIS_URL", None)
os.environ["DATABASE_URL"] = os.environ.get("TEST_DATABASE_URL", "")

from betaspan.settings import *  # noqa: E402, F403

REST_FRAMEWORK["DEFAULT_THROTTLE_CLASSES"] = []  # noqa: F405
CELERY_TASK_ALWAYS_EAGER = True
CELERY_TASK_EAGER_PROPAGATES = True
PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]
WHITENOISE_AUTOREFRESH = True
