{{- /* "admit" has the rules for ingress. With "reaches", the pods may connect only to DNS and to those components. */}}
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
  {{- if .reaches }}
  policyTypes: [Ingress, Egress]
  egress:
    - ports: [{ port: 53, protocol: UDP }, { port: 53, protocol: TCP }]
    - to:
        {{- range .reaches }}
        - podSelector:
            matchLabels:
              {{- include "tocsin.selector" (dict "root" $.root "component" .) | nindent 14 }}
        {{- end }}
  {{- else }}
  policyTypes: [Ingress]
  {{- end }}
{{- end -}}

{{- $policy := .Values.networkPolicy }}
{{- if $policy.enabled }}
{{- $engines := list "server" "worker" (and .Values.restoring "restore") | compact }}
{{- $http := dict "port" 8080 "peers" $policy.httpFrom "own" (list "test") }}
{{- $trapper := dict "port" 10051 "peers" $policy.trapperFrom "own" (list "test") }}
{{- $listeners := include "tocsin.listenerRules" (dict "root" . "values" .Values.server) | fromJsonArray }}
---
{{ include "tocsin.networkPolicy" (dict "root" . "component" "server" "admit" (concat (list $http $trapper) $listeners)) }}
---
{{ include "tocsin.networkPolicy" (dict "root" . "component" "worker" "admit" (list $http)) }}
{{- if not .Values.nats.external.urls }}
{{- $clients := dict "port" 4222 "peers" $policy.sitesFrom "own" $engines }}
{{- $routes := dict "port" 6222 "closed" true "own" (list "nats") }}
---
{{ include "tocsin.networkPolicy" (dict "root" . "component" "nats" "admit" (list $clients $routes) "reaches" (list "nats")) }}
{{- end }}
{{- if not .Values.clickhouse.external.url }}
{{- $queries := dict "port" 8123 "closed" true "own" $engines }}
{{- if (include "tocsin.clickhouseLayout" . | fromJson).isCluster }}
{{- $native := dict "port" 9000 "closed" true "own" (list "clickhouse") }}
{{- $interserver := dict "port" 9009 "closed" true "own" (list "clickhouse") }}
---
{{ include "tocsin.networkPolicy" (dict "root" . "component" "clickhouse" "admit" (list $queries $native $interserver) "reaches" (list "clickhouse" "keeper")) }}
{{- $clients := dict "port" 9181 "closed" true "own" (list "clickhouse") }}
{{- $raft := dict "port" 9234 "closed" true "own" (list "keeper") }}
---
{{ include "tocsin.networkPolicy" (dict "root" . "component" "keeper" "admit" (list $clients $raft) "reaches" (list "keeper")) }}
{{- else }}
---
{{ include "tocsin.networkPolicy" (dict "root" . "component" "clickhouse" "admit" (list $queries) "reaches" (list "clickhouse")) }}
{{- end }}
{{- end }}
{{- end }}
