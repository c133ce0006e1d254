{{- define "tocsin.clickhouse" -}}
{{- $clickhouse := .Values.clickhouse -}}
{{- $isCluster := (include "tocsin.clickhouseLayout" . | fromJson).isCluster -}}
terminationGracePeriodSeconds: 60
containers:
  - name: clickhouse
    {{- include "tocsin.container" (dict "root" . "image" $clickhouse.image "resources" $clickhouse.resources) | nindent 4 }}
    {{- if $isCluster }}
    {{- /* The nodes' secret is put into XML, so it is a hash of the password, which may hold any character. */}}
    command:
      - sh
      - -c
      - CLUSTER_SECRET=$(printf %s "$CLICKHOUSE_PASSWORD" | sha256sum | cut -c 1-64) exec /entrypoint.sh
    {{- end }}
    env:
      - { name: CLICKHOUSE_USER, value: tocsin }
      - {{ include "tocsin.password" (dict "root" . "name" "CLICKHOUSE_PASSWORD" "key" "clickhouse-password") | nindent 8 }}
      {{- if $isCluster }}
      - { name: POD_NAME, valueFrom: { fieldRef: { fieldPath: metadata.name } } }
      - { name: POD_HOST, value: "$(POD_NAME).{{ include "tocsin.name" . }}-clickhouse" }
      - { name: SHARD, valueFrom: { fieldRef: { fieldPath: "metadata.labels['tocsin-shard']" } } }
      {{- end }}
    ports:
      - { name: clickhouse, containerPort: 8123 }
      {{- if $isCluster }}
      - { name: native, containerPort: 9000 }
      - { name: interserver, containerPort: 9009 }
      {{- end }}
    startupProbe:
      httpGet: { path: /ping, port: clickhouse }
      periodSeconds: 5
      timeoutSeconds: 5
      failureThreshold: 180
    {{- /* A replica that is far behind the others gets no queries, and holds up a rolling restart. */}}
    readinessProbe:
      httpGet: { path: {{ $isCluster | ternary "/replicas_status" "/ping" }}, port: clickhouse }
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
      {{- if $isCluster }}
      - { name: config, mountPath: /etc/clickhouse-server/config.d/cluster.xml, subPath: cluster.xml, readOnly: true }
      {{- end }}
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
{{- $layout := include "tocsin.clickhouseLayout" . | fromJson }}
{{- $it := dict "root" . "component" "clickhouse" "values" .Values.clickhouse }}
{{- $config := .Files.Get "files/clickhouse.xml" }}
{{- $cluster := $layout.isCluster | ternary (tpl (.Files.Get "files/clickhouse-cluster.xml") .) "" }}
{{- $checksum := cat $config $cluster (include "tocsin.passwordsOf" (dict "root" . "users" (list "clickhouse"))) | sha256sum }}
---
apiVersion: v1
kind: ConfigMap
metadata:
  {{- include "tocsin.metadata" $it | nindent 2 }}
data:
  tocsin.xml: |
    {{- trim $config | nindent 4 }}
  {{- with $cluster }}
  cluster.xml: |
    {{- trim . | nindent 4 }}
  {{- end }}

{{- if $layout.isCluster }}
{{- range until (int $layout.shards) }}
{{- $shard := merge (dict "shard" (add1 .) "suffix" (printf "shard-%d" (add1 .))) $it }}
---
{{ include "tocsin.statefulSet" (merge (dict "spec" "tocsin.clickhouse" "replicas" $layout.replicas "service" $name "user" 101 "checksum" $checksum) $shard) }}
---
{{ include "tocsin.disruptionBudget" $shard }}
{{- end }}
---
{{ include "tocsin.service" (merge (dict "ports" (dict "clickhouse" 8123 "native" 9000 "interserver" 9009)) $it) }}
{{- /* For Tocsin: only the nodes that are ready. A client stays with its node, since a new one has no tables at first. */}}
{{- $balancer := dict "type" "ClusterIP" "sessionAffinity" "ClientIP" }}
---
{{ include "tocsin.service" (merge (dict "suffix" "history" "ports" (dict "clickhouse" 8123) "service" $balancer) $it) }}

{{- else }}
{{- /*
The chart 0.1.0 marked the pod with a checksum of all three passwords. The pod keeps that mark, and so keeps running,
until its own settings change. The StatefulSet's annotation tells when they do.
*/}}
{{- $installed := lookup "apps/v1" "StatefulSet" .Release.Namespace $name }}
{{- $mark := dig "spec" "template" "metadata" "annotations" "checksum/settings" "" $installed }}
{{- $lastChecksum := dig "metadata" "annotations" "checksum/settings" "" $installed }}
{{- $oldMark := cat $config (include "tocsin.passwords" .) | sha256sum }}
{{- if not (empty $lastChecksum | ternary (eq $mark $oldMark) (eq $lastChecksum $checksum)) }}
{{- $mark = $checksum }}
{{- end }}
---
{{ include "tocsin.statefulSet" (merge (dict "spec" "tocsin.clickhouse" "replicas" 1 "service" $name "user" 101 "checksum" $mark "annotations" (dict "checksum/settings" $checksum)) $it) }}
---
{{ include "tocsin.service" (merge (dict "ports" (dict "clickhouse" 8123)) $it) }}
---
{{ include "tocsin.disruptionBudget" $it }}
{{- end }}
{{- end }}
