# One API and two workers, with their services. The ports are open to this machine only.
#   OFFPRINT_API_TOKEN=$(openssl rand -hex 16) docker compose up --build
x-offprint: &offprint
  image: ${IMAGE:-localhost/offprint}
  restart: unless-stopped
  init: true
  read_only: true
  cap_drop: [ALL]
  security_opt: [no-new-privileges]
  stop_grace_period: 45s # the drain, and then the last reports to the database
  depends_on:
    postgres: {condition: service_healthy}
    nats: {condition: service_healthy}
    minio: {condition: service_healthy}

x-settings: &settings
  OFFPRINT_API_TOKEN: ${OFFPRINT_API_TOKEN:?choose a token for the API}
  OFFPRINT_DATABASE_URL: postgres://offprint:${POSTGRES_PASSWORD:-offprint-local}@postgres/offprint?sslmode=disable
  OFFPRINT_NATS_URL: nats://nats:4222
  OFFPRINT_S3_ENDPOINT: http://minio:9000
  OFFPRINT_S3_ACCESS_KEY: offprint
  OFFPRINT_S3_SECRET_KEY: ${MINIO_ROOT_PASSWORD:-offprint-local}

x-check: &check
  interval: 5s
  timeout: 3s
  retries: 12

services:
  api:
    <<: *offprint
    build:
      context: .
      args:
        GO_IMAGE: ${GO_IMAGE:-golang:1.26.8-trixie}
        DEBIAN_IMAGE: ${DEBIAN_IMAGE:-debian:13-slim}
    command: [api]
    environment:
      <<: *settings
      OFFPRINT_S3_PUBLIC_ENDPOINT: http://127.0.0.1:${S3_PORT:-9000}
      OFFPRINT_S3_NOTIFICATION_ARN: arn:minio:sqs::OFFPRINT:nats
      OFFPRINT_PUBLIC: ${OFFPRINT_PUBLIC-presets} # anyone gets the variants that a preset names, and no others
      # These may be unset. With an empty default, podman-compose 1.0 would make the expression itself the key.
      OFFPRINT_SIGNING_KEY: ${OFFPRINT_SIGNING_KEY}
      OFFPRINT_IMGIX_TOKEN: ${OFFPRINT_IMGIX_TOKEN}
      OFFPRINT_IIIF_PREFIXES: ${OFFPRINT_IIIF_PREFIXES}
    ports: ["127.0.0.1:${API_PORT:-8080}:8080"]
    healthcheck:
      <<: *check
      test: [CMD, curl, -fsS, "http://127.0.0.1:8080/readyz"]

  worker:
    <<: *offprint
    pull_policy: never # It is the image that api builds.
    command: [worker]
    environment:
      <<: *settings
      OFFPRINT_REQUIRE_SANDBOX: ${OFFPRINT_REQUIRE_SANDBOX:-false}
    ports: ["127.0.0.1::9090"] # for /metrics; each worker gets a free port
    deploy:
      replicas: ${WORKERS:-2}
      resources:
        limits:
          memory: ${WORKER_MEMORY:-4g}
    healthcheck:
      <<: *check
      test: curl -fsS http://127.0.0.1:9090/healthz # podman-compose 1.0 cannot give replicas a list

  postgres:
    image: ${POSTGRES_IMAGE:-postgres:17.6-bookworm}
    restart: unless-stopped
    environment:
      POSTGRES_USER: offprint
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:-offprint-local}
    volumes: ["postgres:/var/lib/postgresql/data"]
    healthcheck:
      <<: *check
      test: [CMD, pg_isready, -h, 127.0.0.1, -U, offprint]

  nats:
    image: ${NATS_IMAGE:-nats:2.14.2-alpine}
    restart: unless-stopped
    command: [--jetstream, --store_dir=/data, --http_port=8222]
    volumes: ["nats:/data"]
    healthcheck:
      <<: *check
      test: [CMD, wget, -qO-, "http://127.0.0.1:8222/healthz"]

  minio:
    # MinIO no longer publishes images. This is a maintained fork with the same settings.
    image: ${MINIO_IMAGE:-pgsty/silo:RELEASE.2026-09-03T13-18-01Z}
    restart: unless-stopped
    command: [server, /data]
    depends_on:
      nats: {condition: service_healthy}
    environment:
      MINIO_ROOT_USER: offprint
      MINIO_ROOT_PASSWORD: ${MINIO_ROOT_PASSWORD:-offprint-local}
      MINIO_NOTIFY_NATS_ENABLE_OFFPRINT: "on"
      MINIO_NOTIFY_NATS_ADDRESS_OFFPRINT: nats:4222
      MINIO_NOTIFY_NATS_SUBJECT_OFFPRINT: offprint.events
      MINIO_NOTIFY_NATS_JETSTREAM_OFFPRINT: "on"
      MINIO_NOTIFY_NATS_QUEUE_DIR_OFFPRINT: /events
    volumes: ["minio:/data", "minio-events:/events"]
    ports: ["127.0.0.1:${S3_PORT:-9000}:9000"]
    healthcheck:
      <<: *check
      test: [CMD, curl, -fsS, "http://127.0.0.1:9000/minio/health/cluster"]

volumes:
  postgres:
  nats:
  minio:
  minio-events:
