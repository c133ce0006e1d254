{{- define "tocsin.networkPolicy" -}}
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  {{- include "tocsin.metadata" . | nindent 2 }}
spec:
  podSelector:
    matchLabels:
      {{- include "tocsin.selector" . | nindent 6 }}
  ingress:
    {{- range .admit }}
    - {{ include "tocsin.admit" (set . "root" $.root) | nindent 6 }}
    {{- end }}
  {{- if .isConfined }}
  policyTypes: [Ingress, Egress]
  egress:
    - ports: [{ port: 53, protocol: UDP }, { port: 53, protocol: TCP }]
    - to:
        - podSelector:
            matchLabels:
              {{- include "tocsin.selector" . | nindent 14 }}
  {{- else }}
  policyTypes: [Ingress]
  {{- end }}
{{- end -}}

{{- $policy := .Values.networkPolicy }}
{{- if $policy.enabled }}
{{- $engines := list "server" "worker" }}
{{- $http := dict "port" 8080 "peers" $policy.httpFrom "own" (list "test") }}
{{- $trapper := dict "port" 10051 "peers" $policy.trapperFrom "own" (list "test") }}
---
{{ include "tocsin.networkPolicy" (dict "root" . "component" "server" "admit" (list $http $trapper)) }}
---
{{ include "tocsin.networkPolicy" (dict "root" . "component" "worker" "admit" (list $http)) }}
{{- if not .Values.nats.external.urls }}
{{- $clients := dict "port" 4222 "peers" $policy.sitesFrom "own" $engines }}
{{- $routes := dict "port" 6222 "closed" true "own" (list "nats") }}
---
{{ include "tocsin.networkPolicy" (dict "root" . "component" "nats" "admit" (list $clients $routes) "isConfined" true) }}
{{- end }}
{{- if not .Values.clickhouse.external.url }}
{{- $queries := dict "port" 8123 "closed" true "own" $engines }}
---
{{ include "tocsin.networkPolicy" (dict "root" . "component" "clickhouse" "admit" (list $queries) "isConfined" true) }}
{{- end }}
{{- end }}
