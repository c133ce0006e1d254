{{- $policy := .Values.networkPolicy }}
{{- if $policy.enabled }}
{{- $it := dict "root" . "component" "proxy" "values" .Values }}
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  {{- include "tocsin.metadata" $it | nindent 2 }}
spec:
  podSelector:
    matchLabels:
      {{- include "tocsin.selector" $it | nindent 6 }}
  policyTypes: [Ingress]
  ingress:
    - {{ include "tocsin.admit" (dict "root" . "port" 8080 "peers" $policy.httpFrom "own" (list "test")) | nindent 6 }}
    - {{ include "tocsin.admit" (dict "root" . "port" 10051 "peers" $policy.trapperFrom "own" (list "test")) | nindent 6 }}
    {{- range include "tocsin.listenerRules" $it | fromJsonArray }}
    - {{ include "tocsin.admit" . | nindent 6 }}
    {{- end }}
{{- end }}
