# The manual is docs/kubernetes.md.

# What `tocsin enrol NAME` printed. Give it here, or as the key "token" of a Secret.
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

# The pod gets the sum of these three to stop in.
drain:
  # Serving goes on this long, while the pod is taken out of its Service.
  delaySeconds: 2
  timeoutSeconds: 25
  marginSeconds: 20

# The port for senders, 10051.
trapperService:
  type: ClusterIP
  annotations: {}

# It is one pod, so 0 makes the drain of its node wait for you.
maxUnavailable: 1

# These three are merged into what the chart makes. Lists at their top level are added to.
podMetadata: {}
pod: {}
container: {}

networkPolicy:
  enabled: true
  # Each is a list of NetworkPolicy peers, and an empty one admits anybody.
  httpFrom: []
  trapperFrom: []

# These two need the Prometheus operator.
serviceMonitor:
  enabled: false
  interval: 15s
  labels: {}
prometheusRule:
  enabled: false
  labels: {}
