# Set two secrets, in the environment or in .env, then: docker compose up --scale worker=4
#   INAR_API_KEYS   the keys that callers send
#   REDIS_PASSWORD  letters and digits, such as the output of: openssl rand -hex 24
# Every other setting in .env reaches the API and the workers.

x-inar: &inar
  build: .
  init: true
  restart: unless-stopped
  stop_grace_period: 30s
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  env_file:
    - path: .env
      required: false
  volumes: [blobs:/data]
  depends_on:
    redis:
      condition: service_healthy

x-store: &store
  INAR_REDIS_URL: redis://:${REDIS_PASSWORD:?choose a password for Redis}@redis:6379/0
  INAR_BLOB_URL: ${INAR_BLOB_URL:-/data/blobs}

services:
  api:
    <<: *inar
    command: [inar, api]
    environment:
      <<: *store
      INAR_API_KEYS: ${INAR_API_KEYS:?choose the keys that callers will send}
    ports: ["${INAR_PUBLISH:-127.0.0.1:8000}:${INAR_PORT:-8000}"]

  worker:
    <<: *inar
    command: [inar, worker]
    environment:
      <<: *store
      INAR_API_KEYS: "" # Workers have no use for them.
      INAR_WORKERS: ${INAR_WORKERS:-2}
    healthcheck:
      disable: true # It has no port. The API's check covers the workers.

  redis:
    image: valkey/valkey:9.1-alpine
    command:
      - valkey-server
      - --requirepass
      - ${REDIS_PASSWORD:?choose a password for Redis}
      - --appendonly
      - "yes"
      - --appendfsync
      - always
      - --maxmemory-policy
      - noeviction
    environment:
      REDISCLI_AUTH: ${REDIS_PASSWORD:?choose a password for Redis}
    healthcheck:
      test: [CMD-SHELL, valkey-cli ping | grep -q PONG]
      interval: 5s
      start_period: 1m
    restart: unless-stopped
    volumes: [jobs:/data]

volumes:
  blobs:
  jobs:
