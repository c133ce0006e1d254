{{/* The ServiceMonitor, and a PrometheusRule with the alerts of the calling chart and of this one. Takes the root context. */}}
{{- define "tocsin.prometheus" -}}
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
    {{- range $files := list .Files .Subcharts.common.Files }}
    {{- range $path, $_ := $files.Glob "files/*-alerts.yaml" }}
    {{- $rules := $files.Get $path | replace `job="tocsin"` (include "tocsin.series" $) | fromYaml }}
    {{- toYaml $rules.groups | nindent 4 }}
    {{- end }}
    {{- end }}
{{- end }}
{{- end -}}
