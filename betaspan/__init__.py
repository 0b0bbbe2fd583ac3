"""The site: settings, addresses, Celery application, command line and demo."""

import os

# The matrices here are small, and NumPy's extra threads would only spin against the server's and the workers'.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
