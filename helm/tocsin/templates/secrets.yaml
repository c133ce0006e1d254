{{- /* The secrets are kept on uninstall, because the volumes that need them are kept too. */}}
{{- $keep := dict "helm.sh/resource-policy" "keep" }}
{{- if not .Values.secrets.existingSecret }}
---
apiVersion: v1
kind: Secret
metadata:
  {{- include "tocsin.metadata" (dict "root" . "annotations" $keep) | nindent 2 }}
type: Opaque
data:
  {{- include "tocsin.passwords" . | nindent 2 }}
{{- end }}
{{- if not (or .Values.nats.external.urls .Values.nats.tlsSecret) }}
{{- range $suffix, $data := include "tocsin.certificates" . | fromYaml }}
---
apiVersion: v1
kind: Secret
metadata:
  {{- include "tocsin.metadata" (dict "root" $ "component" "nats" "suffix" $suffix "annotations" $keep) | nindent 2 }}
type: kubernetes.io/tls
data:
  {{- toYaml $data | nindent 2 }}
{{- end }}
{{- end }}
