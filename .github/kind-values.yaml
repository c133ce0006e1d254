# The chart's default layout, made small enough for a runner with two cores.
partitions: 4
queueSize: 256Mi
server:
  threads: 1
  resources:
    requests: { cpu: 50m, memory: 256Mi }
worker:
  threads: 1
  resources:
    requests: { cpu: 50m, memory: 256Mi }
nats:
  resources:
    requests: { cpu: 50m, memory: 128Mi }
clickhouse:
  resources:
    requests: { cpu: 50m, memory: 512Mi }
