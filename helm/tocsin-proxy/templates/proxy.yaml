{{- define "tocsin.proxy" -}}
{{ include "tocsin.gracePeriod" . }}
containers:
  - name: proxy
    {{- include "tocsin.container" (dict "root" . "resources" .Values.resources) | nindent 4 }}
    args:
      - proxy
      {{- include "tocsin.serviceArgs" . | nindent 6 }}
      - --data=/var/lib/tocsin
      - --trapper=0.0.0.0:10051
      {{- include "tocsin.listenerArgs" (dict "values" .Values) | indent 6 }}
      - --pollers={{ .Values.pollers }}
      - --buffer-size={{ .Values.buffer.size }}
      - --buffer-age={{ .Values.buffer.age }}
      {{- with .Values.natsUrl }}
      - {{ printf "--nats=%s" . | quote }}
      {{- end }}
    env:
      - name: TOCSIN_TOKEN
        valueFrom:
          secretKeyRef:
            name: {{ .Values.existingSecret | default (include "tocsin.name" .) | quote }}
            key: token
    ports:
      - { name: http, containerPort: 8080 }
      - { name: trapper, containerPort: 10051 }
    {{- include "tocsin.probes" . | nindent 4 }}
    {{- include "tocsin.drainDelay" . | nindent 4 }}
    volumeMounts:
      - { name: data, mountPath: /var/lib/tocsin }
      - { name: tmp, mountPath: /tmp }
volumes:
  - { name: tmp, emptyDir: {} }
{{- end -}}

{{- if eq (empty .Values.token) (empty .Values.existingSecret) }}
{{- fail "give either token or existingSecret: `tocsin enrol NAME` prints a token" }}
{{- end }}
{{- include "tocsin.mustFit" (dict "what" "buffer.size" "size" .Values.buffer.size "where" "volume.size" "volume" .Values.volume.size) }}
{{- $it := dict "root" . "component" "proxy" "values" .Values }}
{{- $token := .Values.token }}
{{- with .Values.existingSecret }}
{{- $token = lookup "v1" "Secret" $.Release.Namespace . | dig "data" "token" "" }}
{{- end }}
{{- with .Values.token }}
---
apiVersion: v1
kind: Secret
metadata:
  {{- include "tocsin.metadata" $it | nindent 2 }}
type: Opaque
data:
  token: {{ trim . | b64enc }}
{{- end }}
---
{{ include "tocsin.statefulSet" (merge (dict "spec" "tocsin.proxy" "pings" true "replicas" 1 "service" (include "tocsin.name" .) "checksum" (sha256sum $token)) $it) }}
---
{{ include "tocsin.service" (merge (dict "ports" (dict "http" 8080) "labels" (include "tocsin.scraped" . | fromYaml)) $it) }}
---
{{ include "tocsin.service" (merge (dict "suffix" "trapper" "ports" (dict "trapper" 10051) "service" .Values.trapperService) $it) }}
{{- include "tocsin.listenerServices" $it }}
---
{{ include "tocsin.disruptionBudget" $it }}
