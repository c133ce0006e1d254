{{- define "tocsin.nats" -}}
{{- $nats := .Values.nats -}}
{{- /* The 30 s of lame duck mode in nats.conf, and as long again to close the streams. */ -}}
terminationGracePeriodSeconds: 60
initContainers:
  - name: accounts
    {{- include "tocsin.container" (dict "root" . "resources" $nats.resources) | nindent 4 }}
    args: [nats-config, --output=/etc/nats/generated/accounts.conf]
    env:
      - {{ include "tocsin.password" (dict "root" . "name" "TOCSIN_NATS_PASSWORD" "key" "nats-password") | nindent 8 }}
    volumeMounts:
      - { name: generated, mountPath: /etc/nats/generated }
containers:
  - name: nats
    {{- include "tocsin.container" (dict "root" . "image" $nats.image "resources" $nats.resources) | nindent 4 }}
    command: [nats-server]
    args: [--config, /etc/nats/config/nats.conf]
    env:
      - name: POD_NAME
        valueFrom:
          fieldRef: { fieldPath: metadata.name }
    ports:
      - { name: nats, containerPort: 4222 }
      - { name: routes, containerPort: 6222 }
      - { name: monitor, containerPort: 8222 }
    {{- /* Started: every stream has caught up. Ready: JetStream runs here. Alive: JetStream has not turned itself off. */}}
    startupProbe:
      httpGet: { path: /healthz, port: monitor }
      periodSeconds: 5
      timeoutSeconds: 5
      failureThreshold: 180
    readinessProbe:
      httpGet: { path: "/healthz?js-server-only=true", port: monitor }
      periodSeconds: 5
      timeoutSeconds: 5
      failureThreshold: 3
    livenessProbe:
      httpGet: { path: "/healthz?js-enabled-only=true", port: monitor }
      periodSeconds: 20
      timeoutSeconds: 10
      failureThreshold: 6
    {{- if gt (int $nats.replicas) 1 }}
    {{- /* Lame duck mode hands the streams and the clients to the other nodes. */}}
    lifecycle:
      preStop:
        exec:
          command: [nats-server, --signal, ldm=/etc/nats/generated/pid]
    {{- end }}
    volumeMounts:
      - { name: data, mountPath: /var/lib/nats }
      - { name: config, mountPath: /etc/nats/config, readOnly: true }
      - { name: tls, mountPath: /etc/nats/tls, readOnly: true }
      - { name: generated, mountPath: /etc/nats/generated }
volumes:
  - { name: config, configMap: { name: {{ include "tocsin.name" . }}-nats } }
  - { name: tls, secret: { secretName: {{ include "tocsin.natsTlsSecret" . | quote }} } }
  - { name: generated, emptyDir: { medium: Memory } }
{{- end -}}

{{- if not .Values.nats.external.urls }}
{{- $nats := .Values.nats }}
{{- $name := printf "%s-nats" (include "tocsin.name" .) }}
{{- include "tocsin.mustFit" (dict "what" "queueSize" "size" .Values.queueSize "where" "nats.volume.size" "volume" $nats.volume.size) }}
{{- $installed := ((lookup "v1" "ConfigMap" .Release.Namespace $name).data).replicas }}
{{- if and $installed (ne $installed (toString $nats.replicas)) }}
{{- fail (printf "nats.replicas must stay %s: streams, and with them the configuration, do not move between one node and a cluster" $installed) }}
{{- end }}
{{- $it := dict "root" . "component" "nats" "values" $nats }}
{{- $config := tpl (.Files.Get "files/nats.conf") . }}
{{- $checksum := cat $config (include "tocsin.passwords" .) (or $nats.tlsSecret (include "tocsin.certificates" .)) }}
---
apiVersion: v1
kind: ConfigMap
metadata:
  {{- include "tocsin.metadata" $it | nindent 2 }}
data:
  replicas: {{ quote $nats.replicas }}
  nats.conf: |
    {{- trim $config | nindent 4 }}
---
{{ include "tocsin.statefulSet" (merge (dict "spec" "tocsin.nats" "replicas" $nats.replicas "service" $name "checksum" $checksum) $it) }}
---
{{ include "tocsin.service" (merge (dict "ports" (dict "nats" 4222 "routes" 6222)) $it) }}
---
{{ include "tocsin.service" (merge (dict "suffix" "sites" "ports" (dict "nats" 4222) "service" .Values.sites.service) $it) }}
---
{{ include "tocsin.disruptionBudget" $it }}
{{- end }}
