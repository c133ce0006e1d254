{{/*
Syslog and SNMP traps, for servers and proxies. Each template takes the workload's dict, with "values". The Services have
the standard ports, and the pods have ports that need no privilege.
*/}}

{{/* The listeners that are enabled, as JSON. */}}
{{- define "tocsin.listeners" -}}
{{- $all := list
  (dict "key" "syslog" "name" "syslog" "port" 514 "podPort" 5514 "protocols" (list "UDP" "TCP"))
  (dict "key" "snmpTraps" "name" "snmp-traps" "port" 162 "podPort" 1162 "protocols" (list "UDP")) -}}
{{- $enabled := list -}}
{{- range $all -}}
{{- if (get $.values .key | default dict).enabled }}{{ $enabled = append $enabled . }}{{ end -}}
{{- end -}}
{{- toJson $enabled -}}
{{- end -}}

{{- define "tocsin.listenerArgs" -}}
{{- range include "tocsin.listeners" . | fromJsonArray }}
- --{{ .name }}=0.0.0.0:{{ .podPort }}
{{- end }}
{{- end -}}

{{/* Pods do not declare these ports, because Helm 3 cannot patch a list that has one number for both UDP and TCP. */}}
{{- define "tocsin.listenerServices" -}}
{{- range $listener := include "tocsin.listeners" . | fromJsonArray }}
{{- $ports := dict }}
{{- range .protocols }}
{{- $_ := set $ports (lower .) (dict "port" $listener.port "targetPort" $listener.podPort "protocol" .) }}
{{- end }}
{{- $service := merge dict ((get $.values .key).service | default dict) (dict "type" "ClusterIP") }}
---
{{ include "tocsin.service" (merge (dict "suffix" .name "ports" $ports "service" $service) $) }}
{{- end }}
{{- end -}}

{{/* Arguments for "tocsin.admit", as JSON. */}}
{{- define "tocsin.listenerRules" -}}
{{- $rules := list -}}
{{- range include "tocsin.listeners" . | fromJsonArray -}}
{{- $peers := get $.root.Values.networkPolicy (printf "%sFrom" .key) -}}
{{- $rules = append $rules (dict "port" .podPort "protocols" .protocols "peers" $peers) -}}
{{- end -}}
{{- toJson $rules -}}
{{- end -}}
