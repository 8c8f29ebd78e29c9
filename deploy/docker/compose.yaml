# Build the image first; see the Dockerfile.
#   docker compose up --detach --scale worker=3

x-container: &container
  image: ${BROADFARM_IMAGE:-broadfarm}
  pull_policy: never
  restart: unless-stopped
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  stop_grace_period: 30s

services:
  coordinator:
    <<: *container
    command:
      - coordinator
      - --db=/data/broadfarm.db
      - --access-dir=/data
      - --worker-access=/access/worker.access
      - --advertise=${BROADFARM_IP:-127.0.0.1}:${BROADFARM_PORT:-7420}
    ports: ["${BROADFARM_IP:-127.0.0.1}:${BROADFARM_PORT:-7420}:7420"]
    volumes: ["data:/data", "worker-access:/access"]
    healthcheck:
      test: [CMD, /usr/local/bin/broadfarm, status, --access=/data/client.access, "--address=127.0.0.1:7420"]
      interval: 5s
      timeout: 30s
      start_period: 60s

  worker:
    <<: *container
    command: [worker, --access=/access/worker.access, "--address=coordinator:7420"]
    volumes: ["worker-access:/access:ro"]
    depends_on:
      coordinator:
        condition: service_healthy

volumes:
  data:
  worker-access:
