# From the top of the repository:
#   docker build -f deploy/Dockerfile -t tocsin:0.1.0 .
#   docker build -f deploy/Dockerfile -t tocsin-proxy:0.1.0 --target proxy .

FROM node:24-slim AS build
WORKDIR /opt/tocsin
COPY . .
# Native modules come prebuilt, and nats-server comes from its own image, for every architecture.
RUN npm ci --ignore-scripts --no-audit --no-fund \
  && npm run build --ignore-scripts \
  && npm prune --omit=dev --ignore-scripts --no-audit --no-fund \
  && rm -rf .turbo packages/*/.turbo packages/*/src node_modules/@eplightning

FROM build AS build-proxy
RUN rm -rf node_modules/chdb node_modules/@chdb

FROM node:24-slim AS base
# Debian gives fping a capability, and so it cannot start where all are dropped. A copy has none, and uses ping sockets.
RUN apt-get update && apt-get install -y --no-install-recommends fping tini && rm -rf /var/lib/apt/lists/* \
  && cp /usr/bin/fping /usr/local/bin/fping
RUN ln -s /opt/tocsin/packages/cli/bin/tocsin.js /usr/local/bin/tocsin \
  && install -d -o 1000 -g 1000 -m 700 /var/lib/tocsin
ENV NODE_ENV=production TOCSIN_HTTP=0.0.0.0:8080 TOCSIN_TRAPPER=0.0.0.0:10051 TOCSIN_DATA=/var/lib/tocsin
USER 1000:1000
EXPOSE 8080 10051
# As process 1, Node would not reap what external scripts and commands leave behind.
ENTRYPOINT ["tini", "--", "tocsin"]

FROM base AS proxy
COPY --from=build-proxy /opt/tocsin /opt/tocsin
CMD ["proxy"]

FROM base AS tocsin
COPY --from=nats:2.14.5 /nats-server /usr/local/bin/nats-server
COPY --from=build /opt/tocsin /opt/tocsin
CMD ["standalone"]
