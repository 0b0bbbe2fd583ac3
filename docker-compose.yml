# Put the required values in a .env file beside this one. docs/deployment.md explains them.
x-betaspan: &betaspan
  image: betaspan
  pull_policy: never
  init: true
  restart: unless-stopped
  # Every setting in .env reaches Betaspan. Those below may also come from the shell.
  env_file:
    - path: .env
      required: false
  environment:
    BETASPAN_HOME: /data
    DATABASE_URL: postgres://betaspan:${POSTGRES_PASSWORD:?give a password of letters and digits}@postgres/betaspan
    REDIS_URL: redis://redis:6379/0
    BETASPAN_SECRET_KEY: ${BETASPAN_SECRET_KEY:?give at least 50 random characters}
    BETASPAN_ALLOWED_HOSTS: ${BETASPAN_ALLOWED_HOSTS:-}
    BETASPAN_HTTPS: ${BETASPAN_HTTPS:-1}
    BETASPAN_URL: ${BETASPAN_URL:-}
    BETASPAN_TIME_ZONE: ${BETASPAN_TIME_ZONE:-UTC}
    BETASPAN_MAIL_URL: ${BETASPAN_MAIL_URL:-}
    BETASPAN_MAIL_FROM: ${BETASPAN_MAIL_FROM:-}
    BETASPAN_TILE_FILE: ${BETASPAN_TILE_FILE:-}
    BETASPAN_TILE_URL: ${BETASPAN_TILE_URL:-}
    BETASPAN_TILE_ATTRIBUTION: ${BETASPAN_TILE_ATTRIBUTION:-}
    BETASPAN_API_REQUESTS_PER_MINUTE: ${BETASPAN_API_REQUESTS_PER_MINUTE:-}
    BETASPAN_LOG_LEVEL: ${BETASPAN_LOG_LEVEL:-WARNING}
  volumes:
    - data:/data
  depends_on:
    migrate:
      condition: service_completed_successfully
    redis:
      condition: service_healthy
  healthcheck:
    test: [CMD, betaspan, health]
    interval: 60s
    timeout: 30s

services:
  migrate:
    <<: *betaspan
    # The image is built here alone. The other services wait for this one, and use it.
    build: .
    pull_policy: build
    command: [betaspan, migrate]
    restart: "no"
    healthcheck:
      disable: true
    depends_on:
      postgres:
        condition: service_healthy

  web:
    <<: *betaspan
    command: [betaspan, serve, --host, 0.0.0.0, --port, "8000"]
    # Loopback only: a proxy on this host provides HTTPS, and is trusted to say so.
    ports:
      - 127.0.0.1:8000:8000
    healthcheck:
      test: [CMD, python, -c, "import urllib.request; urllib.request.urlopen('http://127.0.0.1:8000/health/')"]
      interval: 15s
      timeout: 10s
      start_period: 30s

  worker:
    <<: *betaspan
    command: [betaspan, worker, --concurrency, "2"]

  beat:
    <<: *betaspan
    command: [betaspan, beat]

  postgres:
    image: postgres:15
    restart: unless-stopped
    environment:
      POSTGRES_USER: betaspan
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?give a password of letters and digits}
    volumes:
      - postgres:/var/lib/postgresql/data
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, betaspan]
      interval: 5s
      retries: 20

  # Redis needs no volume: jobs are database rows, and are queued again if it loses them.
  redis:
    image: redis:7
    restart: unless-stopped
    command: [redis-server, --save, "", --appendonly, "no"]
    healthcheck:
      test: [CMD, redis-cli, ping]
      interval: 5s
      retries: 20

volumes:
  data:
  postgres:
