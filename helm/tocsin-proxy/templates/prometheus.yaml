{{- if .Values.serviceMonitor.enabled }}
---
apiVersion: monitoring.coreos.com/v1
kind: ServiceMonitor
metadata:
  {{- include "tocsin.metadata" (dict "root" . "labels" .Values.serviceMonitor.labels) | nindent 2 }}
spec:
  jobLabel: tocsin-job
  selector:
    matchLabels:
      {{- include "tocsin.scraped" . | nindent 6 }}
  endpoints:
    - port: http
      path: /metrics
      interval: {{ .Values.serviceMonitor.interval }}
{{- end }}
{{- if .Values.prometheusRule.enabled }}
---
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata:
  {{- include "tocsin.metadata" (dict "root" . "labels" .Values.prometheusRule.labels) | nindent 2 }}
spec:
  groups:
    {{- range $path, $_ := .Files.Glob "files/*-alerts.yaml" }}
    {{- $rules := $.Files.Get $path | replace `job="tocsin"` (include "tocsin.series" $) | fromYaml }}
    {{- toYaml $rules.groups | nindent 4 }}
    {{- end }}
{{- end }}
