# The manual is docs/kubernetes.md.

image:
  repository: tocsin
  # Empty means the chart's appVersion.
  tag: ''
  pullPolicy: IfNotPresent
imagePullSecrets: []

logLevel: info

# It limits the number of busy engine threads in the whole cluster. An upgrade may raise it to a multiple.
partitions: 32
# JetStream storage for values that are not processed yet.
queueSize: 4Gi

# For a new release: runs a pod for `tocsin restore`, in place of the servers and workers.
restoring: false

# A pod's termination grace period is the sum of these three.
drain:
  # How long a pod keeps serving while Kubernetes removes it from its Services.
  delaySeconds: 5
  timeoutSeconds: 25
  marginSeconds: 20

secrets:
  # A Secret with the keys admin-password, nats-password and clickhouse-password, in place of the three below.
  existingSecret: ''
  # An empty password is generated at the first install, and kept on upgrades.
  adminPassword: ''
  natsPassword: ''
  clickhousePassword: ''
  # While this is true, each server that starts sets the password of Admin. Otherwise only the first start does.
  resetAdminPassword: false

server:
  replicas: 2
  threads: 2
  valueCache: 512Mi
  pollers: 1000
  apply:
    # A ConfigMap of files that each server applies as it starts.
    configMap: ''
    # A Secret whose keys those files may name as ${env:KEY}.
    secret: ''
  buffer:
    size: 4Gi
    age: 7d
  volume:
    size: 5Gi
    storageClass: ''
  resources:
    requests: { cpu: 500m, memory: 1Gi }
  # The API, /metrics and the probes, on port 8080.
  service:
    type: ClusterIP
    annotations: {}
  # The port for senders, 10051.
  trapperService:
    type: ClusterIP
    annotations: {}
  # Port 514, over UDP and TCP.
  syslog:
    enabled: false
    service:
      type: ClusterIP
      annotations: {}
  # Port 162, over UDP.
  snmpTraps:
    enabled: false
    service:
      type: ClusterIP
      annotations: {}
  maxUnavailable: 1
  # podMetadata, pod and container are merged into the generated objects. Top-level lists are appended to.
  podMetadata: {}
  pod: {}
  container: {}

worker:
  # Not used with autoscaling.
  replicas: 1
  threads: 2
  valueCache: 512Mi
  resources:
    requests: { cpu: '1', memory: 1Gi }
  autoscaling:
    enabled: false
    # hpa needs an adapter that serves tocsin_engine_busy_ratio as a pod metric. keda asks Prometheus itself.
    kind: hpa
    prometheusUrl: ''
    minReplicas: 1
    maxReplicas: 8
    # Below the 65% at which the busy alerts recover.
    targetBusyPercent: 60
    # Slow on purpose: a partition that moves has to fill its value cache again.
    behavior:
      scaleUp:
        stabilizationWindowSeconds: 60
        policies: [{ type: Pods, value: 2, periodSeconds: 60 }]
      scaleDown:
        stabilizationWindowSeconds: 600
        policies: [{ type: Pods, value: 1, periodSeconds: 300 }]
  maxUnavailable: 1
  podMetadata: {}
  pod: {}
  container: {}

# How the proxies of other sites reach NATS.
sites:
  # The address in enrolment tokens and in the generated certificate, such as tls://nats.example.com:4222.
  # Empty means an address that works only inside this cluster.
  url: ''
  service:
    type: ClusterIP
    annotations: {}

nats:
  # The number of NATS nodes and of stream replicas: 1, 3 or 5. With an external NATS, only of stream replicas.
  replicas: 3
  external:
    # Setting any URL turns the built-in NATS off.
    urls: []
    # A Secret with the key ca.crt, if its certificate is not publicly trusted.
    caSecret: ''
  # A Secret with tls.crt, tls.key and ca.crt. Empty means a generated authority and certificate.
  tlsSecret: ''
  # The Tocsin image, as REPOSITORY:TAG, that writes the accounts as a NATS pod starts. Empty means the one in `image`,
  # which the pods then keep until they restart for another reason.
  accountsImage: ''
  image:
    repository: nats
    tag: 2.14.5-alpine
    pullPolicy: IfNotPresent
  volume:
    size: 10Gi
    storageClass: ''
  resources:
    requests: { cpu: 250m, memory: 512Mi }
  maxUnavailable: 1
  podMetadata: {}
  pod: {}
  container: {}

clickhouse:
  # With replicas or shards above 1, ClickHouse is a cluster, with three Keeper nodes. Decide before the first install.
  # The copies of each shard. With three, no stored row ever depends on one disk.
  replicas: 1
  # The parts into which history is divided, by item. Fixed at the first install.
  shards: 1
  external:
    # Such as https://tocsin@clickhouse.example.com:8443/tocsin. It turns the built-in ClickHouse off.
    url: ''
    # The cluster over which tables are replicated, if any.
    cluster: ''
  image:
    repository: clickhouse/clickhouse-server
    tag: '26.7'
    pullPolicy: IfNotPresent
  volume:
    size: 50Gi
    storageClass: ''
  resources:
    requests: { cpu: 500m, memory: 2Gi }
  # For each shard. 0 blocks a drain of a pod's node until you delete the pod.
  maxUnavailable: 1
  podMetadata: {}
  pod: {}
  container: {}

# ClickHouse Keeper, which coordinates a ClickHouse cluster. It runs from clickhouse.image.
keeper:
  volume:
    size: 5Gi
    storageClass: ''
  resources:
    requests: { cpu: 100m, memory: 512Mi }
  maxUnavailable: 1
  podMetadata: {}
  pod: {}
  container: {}

ingress:
  enabled: false
  className: ''
  host: ''
  tlsSecret: ''
  annotations: {}
  # Empty means the web page and the API, without /metrics and the probes. The path / would publish those too.
  paths: []

networkPolicy:
  enabled: true
  # Lists of NetworkPolicy peers. An empty list allows every source.
  httpFrom: []
  trapperFrom: []
  syslogFrom: []
  snmpTrapsFrom: []
  sitesFrom: []

# serviceMonitor and prometheusRule need the Prometheus operator.
serviceMonitor:
  enabled: false
  interval: 15s
  labels: {}
prometheusRule:
  enabled: false
  labels: {}
