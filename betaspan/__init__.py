"""The site: settings, addresses, Celery application, command line and demo."""

import os

# The matrices here are small, and NumPy's extra threads would only spin against the server's and the workers'.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# A worker's start would otherwise import every page to check its routes, which the tests do.
os.environ.setdefault("CELERY_SKIP_CHECKS", "1")
