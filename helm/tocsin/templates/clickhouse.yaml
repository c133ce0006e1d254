{{- define "tocsin.clickhouse" -}}
{{- $clickhouse := .Values.clickhouse -}}
terminationGracePeriodSeconds: 60
containers:
  - name: clickhouse
    {{- include "tocsin.container" (dict "root" . "image" $clickhouse.image "resources" $clickhouse.resources) | nindent 4 }}
    env:
      - { name: CLICKHOUSE_USER, value: tocsin }
      - {{ include "tocsin.password" (dict "root" . "name" "CLICKHOUSE_PASSWORD" "key" "clickhouse-password") | nindent 8 }}
    ports:
      - { name: clickhouse, containerPort: 8123 }
    startupProbe:
      httpGet: { path: /ping, port: clickhouse }
      periodSeconds: 5
      timeoutSeconds: 5
      failureThreshold: 180
    readinessProbe:
      httpGet: { path: /ping, port: clickhouse }
      periodSeconds: 5
      timeoutSeconds: 5
      failureThreshold: 3
    {{- /* A restart would only add load to a ClickHouse that is too busy to answer. */}}
    livenessProbe:
      tcpSocket: { port: clickhouse }
      periodSeconds: 20
      timeoutSeconds: 10
      failureThreshold: 6
    volumeMounts:
      - { name: data, mountPath: /var/lib/clickhouse }
      - { name: config, mountPath: /etc/clickhouse-server/config.d/tocsin.xml, subPath: tocsin.xml, readOnly: true }
      {{- /* The image writes the user's definition here as it starts. */}}
      - { name: users, mountPath: /etc/clickhouse-server/users.d }
      - { name: logs, mountPath: /var/log/clickhouse-server }
      - { name: tmp, mountPath: /tmp }
volumes:
  - { name: config, configMap: { name: {{ include "tocsin.name" . }}-clickhouse } }
  - { name: users, emptyDir: { medium: Memory } }
  - { name: logs, emptyDir: {} }
  - { name: tmp, emptyDir: {} }
{{- end -}}

{{- if not .Values.clickhouse.external.url }}
{{- $name := printf "%s-clickhouse" (include "tocsin.name" .) }}
{{- $it := dict "root" . "component" "clickhouse" "values" .Values.clickhouse }}
{{- $config := .Files.Get "files/clickhouse.xml" }}
---
apiVersion: v1
kind: ConfigMap
metadata:
  {{- include "tocsin.metadata" $it | nindent 2 }}
data:
  tocsin.xml: |
    {{- trim $config | nindent 4 }}
---
{{ include "tocsin.statefulSet" (merge (dict "spec" "tocsin.clickhouse" "replicas" 1 "service" $name "user" 101 "checksum" (cat $config (include "tocsin.passwords" .))) $it) }}
---
{{ include "tocsin.service" (merge (dict "ports" (dict "clickhouse" 8123)) $it) }}
---
{{ include "tocsin.disruptionBudget" $it }}
{{- end }}
