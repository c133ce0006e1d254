{{- define "tocsin.worker" -}}
{{- $worker := .Values.worker -}}
{{ include "tocsin.gracePeriod" . }}
containers:
  - name: worker
    {{- include "tocsin.container" (dict "root" . "resources" $worker.resources) | nindent 4 }}
    args:
      - worker
      {{- include "tocsin.serviceArgs" . | nindent 6 }}
      {{- include "tocsin.backendArgs" . | nindent 6 }}
      - --threads={{ $worker.threads }}
      - --value-cache={{ $worker.valueCache }}
    env:
      {{- include "tocsin.backendEnv" . | nindent 6 }}
    ports:
      - { name: http, containerPort: 8080 }
    {{- include "tocsin.probes" . | nindent 4 }}
    volumeMounts:
      {{- include "tocsin.backendMounts" . | nindent 6 }}
volumes:
  {{- include "tocsin.backendVolumes" . | nindent 2 }}
{{- end -}}

{{- $it := dict "root" . "component" "worker" "values" .Values.worker }}
{{- $checksum := include "tocsin.passwordsOf" (dict "root" . "users" (list "nats" "clickhouse")) | sha256sum }}
---
apiVersion: apps/v1
kind: Deployment
metadata:
  {{- include "tocsin.metadata" $it | nindent 2 }}
spec:
  {{- if .Values.restoring }}
  replicas: 0
  {{- else if not .Values.worker.autoscaling.enabled }}
  replicas: {{ .Values.worker.replicas }}
  {{- else }}
  {{- /* Until the autoscaler has set the number, leaving it out would reset it to 1. */}}
  {{- with lookup "apps/v1" "Deployment" .Release.Namespace (include "tocsin.objectName" $it) }}
  {{- if and (gt (int .spec.replicas) 1) (not (toJson .metadata.managedFields | contains `"subresource":"scale"`)) }}
  replicas: {{ .spec.replicas }}
  {{- end }}
  {{- end }}
  {{- end }}
  minReadySeconds: 10
  strategy:
    rollingUpdate: { maxSurge: 1, maxUnavailable: 0 }
  selector:
    matchLabels:
      {{- include "tocsin.selector" $it | nindent 6 }}
  template:
    {{- include "tocsin.pod" (merge (dict "spec" "tocsin.worker" "checksum" $checksum) $it) | nindent 4 }}
---
{{ include "tocsin.service" (merge (dict "ports" (dict "http" 8080) "labels" (include "tocsin.scraped" . | fromYaml)) $it) }}
---
{{ include "tocsin.disruptionBudget" $it }}
