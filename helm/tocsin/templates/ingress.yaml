{{- $ingress := .Values.ingress }}
{{- if $ingress.enabled }}
{{- $host := required "ingress.enabled needs ingress.host" $ingress.host }}
{{- /* An Ingress cannot leave out a path, so each part of the web page is listed. */}}
{{- $page := list "/" "/assets" "/audit" "/config" "/graphs" "/health" "/hosts" "/logs" "/maps" "/problems" "/services" }}
{{- $paths := $ingress.paths | default (concat (list "/api_jsonrpc.php" "/zabbix/api_jsonrpc.php") $page) }}
apiVersion: networking.k8s.io/v1
kind: Ingress
metadata:
  {{- include "tocsin.metadata" (dict "root" . "annotations" $ingress.annotations) | nindent 2 }}
spec:
  {{- with $ingress.className }}
  ingressClassName: {{ quote . }}
  {{- end }}
  {{- with $ingress.tlsSecret }}
  tls:
    - hosts: [{{ quote $host }}]
      secretName: {{ quote . }}
  {{- end }}
  rules:
    - host: {{ quote $host }}
      http:
        paths:
          {{- range $paths }}
          - path: {{ quote . }}
            {{- if and (eq . "/") (not $ingress.paths) }}
            pathType: Exact
            {{- else }}
            {{- /* Some controllers refuse a dot in a path of any other type. */}}
            pathType: {{ contains "." . | ternary "ImplementationSpecific" "Prefix" }}
            {{- end }}
            backend:
              service:
                name: {{ include "tocsin.name" $ }}-http
                port: { name: http }
          {{- end }}
{{- end }}
