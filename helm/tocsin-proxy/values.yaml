# The manual is docs/kubernetes.md.

# The token that `tocsin enrol NAME` printed. Set it here, or as the key "token" of a Secret.
token: ''
existingSecret: ''
# Where to reach NATS, if not at the address in the token.
natsUrl: ''

image:
  repository: tocsin-proxy
  # Empty means the chart's appVersion.
  tag: ''
  pullPolicy: IfNotPresent
imagePullSecrets: []

logLevel: info
pollers: 1000
buffer:
  size: 4Gi
  age: 7d
volume:
  size: 5Gi
  storageClass: ''
resources:
  requests: { cpu: 100m, memory: 256Mi }

# The pod's termination grace period is the sum of these three.
drain:
  # How long the pod keeps serving while Kubernetes removes it from its Service.
  delaySeconds: 2
  timeoutSeconds: 25
  marginSeconds: 20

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

# The proxy is a single pod, so 0 blocks a drain of its node until you delete the pod.
maxUnavailable: 1

# podMetadata, pod and container are merged into the generated objects. Top-level lists are appended to.
podMetadata: {}
pod: {}
container: {}

networkPolicy:
  enabled: true
  # Lists of NetworkPolicy peers. An empty list allows every source.
  httpFrom: []
  trapperFrom: []
  syslogFrom: []
  snmpTrapsFrom: []

# serviceMonitor and prometheusRule need the Prometheus operator.
serviceMonitor:
  enabled: false
  interval: 15s
  labels: {}
prometheusRule:
  enabled: false
  labels: {}
