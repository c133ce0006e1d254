{{- $scaling := .Values.worker.autoscaling }}
{{- $workers := printf "%s-worker" (include "tocsin.name" .) }}
{{- if and $scaling.enabled (not .Values.restoring) }}
{{- if gt (int $scaling.minReplicas) (int $scaling.maxReplicas) }}
{{- fail "worker.autoscaling.minReplicas must not be over worker.autoscaling.maxReplicas" }}
{{- end }}
{{- if eq $scaling.kind "hpa" }}
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata:
  {{- include "tocsin.metadata" (dict "root" . "component" "worker") | nindent 2 }}
spec:
  scaleTargetRef: { apiVersion: apps/v1, kind: Deployment, name: {{ $workers }} }
  minReplicas: {{ $scaling.minReplicas }}
  maxReplicas: {{ $scaling.maxReplicas }}
  metrics:
    - type: Pods
      pods:
        metric: { name: tocsin_engine_busy_ratio }
        target: { type: AverageValue, averageValue: {{ mul $scaling.targetBusyPercent 10 }}m }
  behavior:
    {{- toYaml $scaling.behavior | nindent 4 }}
{{- else }}
apiVersion: keda.sh/v1alpha1
kind: ScaledObject
metadata:
  {{- include "tocsin.metadata" (dict "root" . "component" "worker") | nindent 2 }}
spec:
  scaleTargetRef: { apiVersion: apps/v1, kind: Deployment, name: {{ $workers }} }
  minReplicaCount: {{ $scaling.minReplicas }}
  maxReplicaCount: {{ $scaling.maxReplicas }}
  advanced:
    horizontalPodAutoscalerConfig:
      behavior:
        {{- toYaml $scaling.behavior | nindent 8 }}
  triggers:
    - type: prometheus
      metricType: AverageValue
      metadata:
        serverAddress: {{ required "worker.autoscaling.kind=keda needs worker.autoscaling.prometheusUrl" $scaling.prometheusUrl | quote }}
        query: sum(tocsin_engine_busy_ratio{namespace="{{ .Release.Namespace }}", service="{{ $workers }}"})
        threshold: {{ divf $scaling.targetBusyPercent 100 | quote }}
        {{- /* Workers that are not scraped must not look idle. */}}
        ignoreNullValues: "false"
{{- end }}
{{- end }}
