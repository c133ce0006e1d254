{{- define "tocsin.server" -}}
{{- $server := .Values.server -}}
{{ include "tocsin.gracePeriod" . }}
containers:
  - name: server
    {{- include "tocsin.container" (dict "root" . "resources" $server.resources) | nindent 4 }}
    args:
      - server
      {{- include "tocsin.serviceArgs" . | nindent 6 }}
      {{- include "tocsin.backendArgs" . | nindent 6 }}
      - --data=/var/lib/tocsin
      - --trapper=0.0.0.0:10051
      {{- include "tocsin.listenerArgs" (dict "values" $server) | indent 6 }}
      - {{ printf "--sites-url=%s" (include "tocsin.sitesUrl" .) | quote }}
      - --replicas={{ .Values.nats.replicas }}
      - --partitions={{ .Values.partitions }}
      - --queue-size={{ .Values.queueSize }}
      - --threads={{ $server.threads }}
      - --value-cache={{ $server.valueCache }}
      - --pollers={{ $server.pollers }}
      - --buffer-size={{ $server.buffer.size }}
      - --buffer-age={{ $server.buffer.age }}
      {{- if $server.apply.configMap }}
      - --apply=/etc/tocsin/apply
      {{- end }}
      {{- if .Values.secrets.resetAdminPassword }}
      - --reset-admin-password
      {{- end }}
    {{- with $server.apply.secret }}
    envFrom:
      - secretRef: { name: {{ quote . }} }
    {{- end }}
    env:
      {{- include "tocsin.backendEnv" . | nindent 6 }}
      - {{ include "tocsin.password" (dict "root" . "name" "TOCSIN_ADMIN_PASSWORD" "key" "admin-password") | nindent 8 }}
    ports:
      - { name: http, containerPort: 8080 }
      - { name: trapper, containerPort: 10051 }
    {{- include "tocsin.probes" . | nindent 4 }}
    {{- include "tocsin.drainDelay" . | nindent 4 }}
    volumeMounts:
      - { name: data, mountPath: /var/lib/tocsin }
      {{- if $server.apply.configMap }}
      - { name: apply, mountPath: /etc/tocsin/apply, readOnly: true }
      {{- end }}
      {{- include "tocsin.backendMounts" . | nindent 6 }}
volumes:
  {{- with $server.apply.configMap }}
  - name: apply
    configMap: { name: {{ quote . }} }
  {{- end }}
  {{- include "tocsin.backendVolumes" . | nindent 2 }}
{{- end -}}

{{- $server := .Values.server }}
{{- include "tocsin.mustFit" (dict "what" "server.buffer.size" "size" $server.buffer.size "where" "server.volume.size" "volume" $server.volume.size) }}
{{- $it := dict "root" . "component" "server" "values" $server }}
{{- $headless := printf "%s-server" (include "tocsin.name" .) }}
{{- $users := list "nats" "clickhouse" (and .Values.secrets.resetAdminPassword "admin") | compact }}
{{- $checksum := include "tocsin.passwordsOf" (dict "root" . "users" $users) | sha256sum }}
{{- $replicas := empty .Values.restoring | ternary $server.replicas 0 }}
---
{{ include "tocsin.statefulSet" (merge (dict "spec" "tocsin.server" "pings" true "replicas" $replicas "service" $headless "checksum" $checksum) $it) }}
---
{{ include "tocsin.service" (merge (dict "ports" (dict "http" 8080) "labels" (include "tocsin.scraped" . | fromYaml)) $it) }}
---
{{ include "tocsin.service" (merge (dict "suffix" "http" "ports" (dict "http" 8080) "service" $server.service) $it) }}
---
{{ include "tocsin.service" (merge (dict "suffix" "trapper" "ports" (dict "trapper" 10051) "service" $server.trapperService) $it) }}
{{- include "tocsin.listenerServices" $it }}
---
{{ include "tocsin.disruptionBudget" $it }}
