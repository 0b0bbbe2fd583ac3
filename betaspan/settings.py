"""Django's settings. docs/operation.md lists the environment variables."""

import os
from datetime import timedelta
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from django.core.exceptions import ImproperlyConfigured

from betaspan import _addresses, environment
from betaspan._installation import collision
from core._access import options as _sign_on

HOME = environment.home()
_PACKAGE = Path(__file__).resolve().parent
# A wheel carries templates and static files inside the package; a checkout keeps them beside it.
_ASSETS = _PACKAGE if (_PACKAGE / "templates").is_dir() else _PACKAGE.parent
_PLOTLY = find_spec("plotly")

SECRET_KEY = environment.secret_key(HOME)
DEBUG = environment.flag("BETASPAN_DEBUG")
HTTPS = environment.flag("BETASPAN_HTTPS")
_SITE = _addresses.site(HTTPS, environment.words("BETASPAN_ALLOWED_HOSTS"))
SITE_URL: str = _SITE["SITE_URL"]
ALLOWED_HOSTS: list[str] = _SITE["ALLOWED_HOSTS"]
CSRF_TRUSTED_ORIGINS: list[str] = _SITE["CSRF_TRUSTED_ORIGINS"]
SERVER_OPTIONS: dict[str, Any] = _SITE["SERVER_OPTIONS"]
SECURE_SSL_HOST: str | None = _SITE.get("SECURE_SSL_HOST")
SECURE_SSL_REDIRECT = SESSION_COOKIE_SECURE = CSRF_COOKIE_SECURE = HTTPS
SECURE_HSTS_INCLUDE_SUBDOMAINS = SECURE_HSTS_PRELOAD = HTTPS
SECURE_HSTS_SECONDS = 31_536_000 if HTTPS else 0
SECURE_REDIRECT_EXEMPT = ["^health/$"]
TILE_URL = os.environ.get("BETASPAN_TILE_URL", "")
TILE_FILE = os.environ.get("BETASPAN_TILE_FILE", "")
TILE_ATTRIBUTION = os.environ.get("BETASPAN_TILE_ATTRIBUTION", "")

if _trouble := collision():
    raise ImproperlyConfigured(_trouble)
INSTALLED_APPS = [
    "django.contrib.auth",
    "django.contrib.contenttypes",
    "django.contrib.sessions",
    "django.contrib.messages",
    "django.contrib.staticfiles",
    "django.forms",
    "axes",
    "django_filters",
    "rest_framework",
    "rest_framework.authtoken",
    "drf_spectacular",
    "drf_spectacular_sidecar",
    "core",
    "inventory",
    "reliability",
    "networks",
    "lcc",
    "betaspan",
]
MIDDLEWARE = [
    "core._site_address.middleware",
    "django.middleware.security.SecurityMiddleware",
    "whitenoise.middleware.WhiteNoiseMiddleware",
    "core._request_limits.Middleware",
    "django.contrib.sessions.middleware.SessionMiddleware",
    "django.middleware.common.CommonMiddleware",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    "django.contrib.auth.middleware.LoginRequiredMiddleware",
    "betaspan._rights.pages.LimitMiddleware",
    "core.middleware.HistoryMiddleware",
    "core._measures.middleware",
    "core.middleware.content_security_policy",
    "django.contrib.messages.middleware.MessageMiddleware",
    "django.middleware.clickjacking.XFrameOptionsMiddleware",
    "axes.middleware.AxesMiddleware",
]
ROOT_URLCONF = "betaspan.urls"
FORM_RENDERER = "core.forms.Renderer"
TEMPLATES = [
    {
        "BACKEND": "django.template.backends.django.DjangoTemplates",
        "DIRS": [_ASSETS / "templates"],
        "APP_DIRS": True,
        "OPTIONS": {
            "builtins": [
                "core.templatetags.betaspan",
                "core.templatetags._maps",
                "inventory.templatetags._selection",
                "reliability.templatetags._condition_words",
                "django.templatetags.static",
            ],
            "context_processors": [
                "django.template.context_processors.request",
                "django.contrib.auth.context_processors.auth",
                "django.contrib.messages.context_processors.messages",
                "core.pages.furniture",
                "core.views._faults.notice",
                "betaspan._rights.pages.context",
            ],
        },
    }
]

DATABASES: dict[str, Any] = {"default": {"ENGINE": "django.db.backends.sqlite3", "NAME": HOME / "betaspan.sqlite3"}}
if os.environ.get("DATABASE_URL"):
    DATABASES["default"] = _addresses.database()
if "sqlite" in DATABASES["default"]["ENGINE"]:
    DATABASES["default"]["OPTIONS"] = {
        "transaction_mode": "IMMEDIATE",
        "timeout": 300,  # seconds that a writer waits: longer than a national import holds the lock
        "init_command": "PRAGMA page_size=16384; PRAGMA journal_mode=WAL; "  # the size is for a new database
        "PRAGMA synchronous=NORMAL; PRAGMA cache_size=-64000",
    }
DEFAULT_AUTO_FIELD = "django.db.models.BigAutoField"

LOGIN_URL = "login"
LOGIN_REDIRECT_URL = "overview"
LOGOUT_REDIRECT_URL = "login"
AUTHENTICATION_BACKENDS = ["axes.backends.AxesStandaloneBackend", "django.contrib.auth.backends.ModelBackend"]
SINGLE_SIGN_ON = _sign_on.read(os.environ)
LIMIT_OF_USER = "betaspan._rights.rules.limit_of"
AXES_FAILURE_LIMIT = 5
AXES_COOLOFF_TIME = timedelta(minutes=15)
AXES_LOCKOUT_PARAMETERS = [["username", "ip_address"]]
AXES_RESET_ON_SUCCESS = True
AXES_RESET_COOL_OFF_ON_FAILURE_DURING_LOCKOUT = False
AXES_LOCKOUT_CALLABLE = "core.views.users.locked_out"
AXES_ENABLE_ADMIN = False
AUTH_PASSWORD_VALIDATORS = [
    {"NAME": f"django.contrib.auth.password_validation.{name}Validator"} for name in ("MinimumLength", "CommonPassword")
]

LANGUAGE_CODE = "en-gb"
USE_I18N = False
TIME_ZONE = os.environ.get("BETASPAN_TIME_ZONE", "UTC")
USE_TZ = True
DATA_UPLOAD_MAX_MEMORY_SIZE = 64 * 1024**2
DATA_UPLOAD_MAX_NUMBER_FIELDS = 10_000
CALCULATION_LIMITS = {
    "seconds": environment.whole("BETASPAN_CALCULATION_SECONDS", 600),
    "memory_mb": environment.whole("BETASPAN_CALCULATION_MEMORY_MB", 2048),
    "at_once": environment.whole("BETASPAN_CALCULATIONS_AT_ONCE", min(max(os.cpu_count() or 1, 2), 4)),
    "waiting": environment.whole("BETASPAN_CALCULATIONS_WAITING", 64),
    "wait_seconds": environment.whole("BETASPAN_CALCULATION_WAIT_SECONDS", 15),
}

globals().update(environment.mail())
DEFAULT_FROM_EMAIL = os.environ.get("BETASPAN_MAIL_FROM") or "betaspan@localhost"
EMAIL_TIMEOUT = 20

MEDIA_ROOT = HOME / "attachments"
MEDIA_URL = "/attachments/"
STATIC_URL = "/static/"
STATICFILES_DIRS = [
    _ASSETS / "static",
    ("plotly", Path(str(_PLOTLY and _PLOTLY.origin)).parent / "package_data"),
]
WHITENOISE_USE_FINDERS = True
WHITENOISE_MAX_AGE = 0

FILTERS_EMPTY_CHOICE_LABEL = "Any"
REST_FRAMEWORK = {
    "DEFAULT_AUTHENTICATION_CLASSES": [
        "core._access.authentication.HashedTokenAuthentication",
        "rest_framework.authentication.SessionAuthentication",
    ],
    "DEFAULT_PERMISSION_CLASSES": ["core.api.defaults.RolePermission"],
    "DEFAULT_RENDERER_CLASSES": ["rest_framework.renderers.JSONRenderer"],
    "DEFAULT_PARSER_CLASSES": ["core.api.defaults.JsonParser"],
    "DEFAULT_PAGINATION_CLASS": "core.api.defaults.Pagination",
    "DEFAULT_FILTER_BACKENDS": ["django_filters.rest_framework.DjangoFilterBackend"],
    "DEFAULT_SCHEMA_CLASS": "drf_spectacular.openapi.AutoSchema",
    "EXCEPTION_HANDLER": "core.api.base.exception_handler",
    "DEFAULT_THROTTLE_CLASSES": ["rest_framework.throttling.UserRateThrottle"],
    "DEFAULT_THROTTLE_RATES": {"user": f"{environment.whole('BETASPAN_API_REQUESTS_PER_MINUTE', 6000)}/minute"},
    "TEST_REQUEST_DEFAULT_FORMAT": "json",
    "URL_FORMAT_OVERRIDE": None,
}
SPECTACULAR_SETTINGS = {
    "TITLE": "Betaspan API",
    "DESCRIPTION": "Bridges, their records and their reliability. Send `Authorization: Token ...`.",
    "VERSION": "1",
    "OAS_VERSION": "3.1.0",
    "SERVE_PERMISSIONS": ["rest_framework.permissions.AllowAny"],  # it describes the routes, and holds no data
    "SERVE_INCLUDE_SCHEMA": False,
    "DEFAULT_GENERATOR_CLASS": "core.api.schema.Generator",
    "SCHEMA_PATH_PREFIX": "/api/v1",
    "COMPONENT_SPLIT_REQUEST": True,
    "POSTPROCESSING_HOOKS": ["core.api.schema.add_faults", "core.api.schema.loosen_choices"],
    "SWAGGER_UI_DIST": "SIDECAR",
    "SWAGGER_UI_FAVICON_HREF": "SIDECAR",
    "SWAGGER_UI_SETTINGS": {"deepLinking": True, "docExpansion": "none", "filter": True, "validatorUrl": None},
}

CELERY_BROKER_URL = _addresses.broker()
# A page must not wait for a broker that is down: its job is a row, and is queued again later.
_IMPATIENT = {"max_retries": 0, "socket_connect_timeout": 1, "socket_timeout": 5}
CELERY_BROKER_TRANSPORT_OPTIONS = _IMPATIENT if os.environ.get("REDIS_URL") else {"polling_interval": 0.02}
CELERY_BEAT_SCHEDULE = {"tick": {"task": "tick", "schedule": 15, "options": {"expires": 60}}}
CELERY_TASK_IGNORE_RESULT = True
CELERY_TASK_PUBLISH_RETRY = False
CELERY_BROKER_CONNECTION_RETRY_ON_STARTUP = True
CELERY_BROKER_CONNECTION_MAX_RETRIES = None
CELERY_WORKER_ENABLE_REMOTE_CONTROL = False
CELERY_WORKER_HIJACK_ROOT_LOGGER = False
# The in-process worker takes every message at once; it would otherwise idle between acknowledgements.
CELERY_WORKER_PREFETCH_MULTIPLIER = 1 if os.environ.get("REDIS_URL") else 0

LOGGING = {
    "version": 1,
    "disable_existing_loggers": False,
    "formatters": {
        "plain": {
            "class": "core.logs._Formatter",
            "format": "{asctime} {levelname} {name} job={job} {message}",
            "style": "{",
        }
    },
    "filters": {"job": {"()": "core.logs.JobFilter"}},
    "handlers": {"console": {"class": "logging.StreamHandler", "formatter": "plain", "filters": ["job"]}},
    "root": {"handlers": ["console"], "level": os.environ.get("BETASPAN_LOG_LEVEL", "WARNING")},
    "loggers": {
        **{name: {"level": "ERROR"} for name in ("django.request", "waitress.queue", "kombu.connection")},
        # A request past a limit is refused by name, and is no fault of the server's.
        **{
            f"django.security.{name}": {"level": "CRITICAL"}
            for name in ("RequestDataTooBig", "TooManyFieldsSent", "TooManyFilesSent")
        },
    },
}
