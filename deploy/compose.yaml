# A cluster on one machine. The manual is docs/kubernetes.md.
x-confined: &confined
  restart: unless-stopped
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ['no-new-privileges:true']
  stop_grace_period: 45s

x-tocsin: &tocsin
  image: tocsin:0.1.0
  pull_policy: never

x-ready: &ready
  test: [CMD, node, --eval, "fetch('http://127.0.0.1:8080/readyz').then(({ ok }) => process.exit(ok ? 0 : 1))"]
  interval: 10s
  start_period: 2m

x-backends: &backends
  TOCSIN_NATS: nats://nats:4222
  TOCSIN_NATS_PASSWORD: ${NATS_PASSWORD:?set NATS_PASSWORD}
  TOCSIN_CLICKHOUSE: http://tocsin@clickhouse:8123/tocsin
  TOCSIN_CLICKHOUSE_PASSWORD: ${CLICKHOUSE_PASSWORD:?set CLICKHOUSE_PASSWORD}

services:
  server:
    <<: [*confined, *tocsin]
    build: { context: .., dockerfile: deploy/Dockerfile }
    command: [server]
    environment:
      <<: *backends
      TOCSIN_ADMIN_PASSWORD: ${ADMIN_PASSWORD:?set ADMIN_PASSWORD}
    ports: ['127.0.0.1:8080:8080', '127.0.0.1:10051:10051']
    volumes: ['server:/var/lib/tocsin']
    healthcheck: *ready
    depends_on: [nats, clickhouse]

  worker:
    <<: [*confined, *tocsin]
    command: [worker]
    environment: *backends
    healthcheck: *ready
    depends_on: [nats, clickhouse]

  proxy:
    <<: *confined
    profiles: [proxy]
    image: tocsin-proxy:0.1.0
    pull_policy: never
    build: { context: .., dockerfile: deploy/Dockerfile, target: proxy }
    command: [proxy]
    environment:
      TOCSIN_TOKEN: ${PROXY_TOKEN:-}
      TOCSIN_NATS: nats://nats:4222
    ports: ['127.0.0.1:10061:10051']
    volumes: ['proxy:/var/lib/tocsin']
    healthcheck: *ready

  nats-accounts:
    <<: [*confined, *tocsin]
    restart: 'no'
    command: [nats-config, --output=/var/lib/tocsin/accounts.conf]
    environment: *backends
    volumes: ['nats-accounts:/var/lib/tocsin']

  nats:
    <<: *confined
    image: nats:2.14.5-alpine
    command: [nats-server, --config, /etc/nats/config/nats.conf]
    # The image runs as root, and the accounts belong to the user of the Tocsin image.
    cap_add: [DAC_OVERRIDE]
    volumes: ['./nats.conf:/etc/nats/config/nats.conf:ro', 'nats-accounts:/etc/nats/generated:ro', 'nats:/data']
    depends_on:
      nats-accounts: { condition: service_completed_successfully }

  clickhouse:
    image: clickhouse/clickhouse-server:26.7
    restart: unless-stopped
    stop_grace_period: 60s
    environment:
      CLICKHOUSE_USER: tocsin
      CLICKHOUSE_PASSWORD: ${CLICKHOUSE_PASSWORD:?set CLICKHOUSE_PASSWORD}
    ulimits:
      nofile: 262144
    volumes:
      - ../helm/tocsin/files/clickhouse.xml:/etc/clickhouse-server/config.d/tocsin.xml:ro
      - clickhouse:/var/lib/clickhouse

volumes:
  server:
  proxy:
  nats-accounts:
  nats:
  clickhouse:
