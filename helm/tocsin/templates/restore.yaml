{{- /* An idle pod whose variables hold the flags of `tocsin restore`, and whose /tmp has room for the backup. */}}
{{- define "tocsin.restore" -}}
terminationGracePeriodSeconds: 1
containers:
  - name: restore
    {{- include "tocsin.container" (dict "root" . "resources" .Values.server.resources) | nindent 4 }}
    command: [sleep, infinity]
    env:
      {{- include "tocsin.backendEnv" . | nindent 6 }}
      {{- range include "tocsin.backendArgs" . | fromYamlArray }}
      {{- $flag := splitn "=" 2 . }}
      - { name: TOCSIN_{{ trimPrefix "--" $flag._0 | replace "-" "_" | upper }}, value: {{ quote $flag._1 }} }
      {{- end }}
      - { name: TOCSIN_REPLICAS, value: {{ quote .Values.nats.replicas }} }
    volumeMounts:
      {{- include "tocsin.backendMounts" . | nindent 6 }}
volumes:
  {{- include "tocsin.backendVolumes" . | nindent 2 }}
{{- end -}}

{{- if .Values.restoring }}
{{- $placement := pick .Values.server.pod "nodeSelector" "tolerations" "securityContext" }}
{{- $it := dict "root" . "component" "restore" "values" (dict "pod" $placement) }}
---
apiVersion: apps/v1
kind: Deployment
metadata:
  {{- include "tocsin.metadata" $it | nindent 2 }}
spec:
  replicas: 1
  selector:
    matchLabels:
      {{- include "tocsin.selector" $it | nindent 6 }}
  template:
    {{- include "tocsin.pod" (merge (dict "spec" "tocsin.restore" "checksum" "none") $it) | nindent 4 }}
{{- end }}
