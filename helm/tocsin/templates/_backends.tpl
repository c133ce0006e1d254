{{/* How servers and workers reach NATS and ClickHouse. */}}

{{- define "tocsin.natsHosts" -}}
{{- $nats := printf "%s-nats" (include "tocsin.name" .) -}}
{{- $hosts := list -}}
{{- range until (int .Values.nats.replicas) -}}
{{- $hosts = append $hosts (printf "%s-%d.%s" $nats . $nats) -}}
{{- end -}}
{{- toJson $hosts -}}
{{- end -}}

{{- define "tocsin.natsUrls" -}}
{{- $builtIn := list -}}
{{- range include "tocsin.natsHosts" . | fromJsonArray -}}
{{- $builtIn = append $builtIn (printf "tls://%s:4222" .) -}}
{{- end -}}
{{- .Values.nats.external.urls | default $builtIn | join "," -}}
{{- end -}}

{{- define "tocsin.sitesUrl" -}}
{{- $inside := printf "tls://%s-sites.%s.svc:4222" (include "tocsin.name" .) .Release.Namespace -}}
{{- .Values.sites.url | default (first .Values.nats.external.urls) | default $inside -}}
{{- end -}}

{{/* The Secret with ca.crt, if there is one. For the built-in NATS it holds the certificate too. */}}
{{- define "tocsin.natsTlsSecret" -}}
{{- if .Values.nats.external.urls -}}
{{- .Values.nats.external.caSecret -}}
{{- else -}}
{{- .Values.nats.tlsSecret | default (printf "%s-nats-tls" (include "tocsin.name" .)) -}}
{{- end -}}
{{- end -}}

{{/* The built-in ClickHouse, as JSON. The numbers are missing from values that are reused from an older chart. */}}
{{- define "tocsin.clickhouseLayout" -}}
{{- $replicas := .Values.clickhouse.replicas | default 1 | int -}}
{{- $shards := .Values.clickhouse.shards | default 1 | int -}}
{{- $isCluster := gt (mul $replicas $shards) 1 -}}
{{- if and $isCluster .Values.clickhouse.external.url -}}
{{- fail "clickhouse.replicas and clickhouse.shards are for the built-in ClickHouse: name an external cluster in clickhouse.external.cluster" -}}
{{- end -}}
{{- dict "replicas" $replicas "shards" $shards "isCluster" $isCluster | toJson -}}
{{- end -}}

{{- define "tocsin.backendArgs" -}}
{{- /* Not left to the schema, whose complaint would show the password. */ -}}
{{- if regexMatch "^[a-z]+://[^/@]*:[^/]*@|[?&]password=" .Values.clickhouse.external.url -}}
{{- fail "clickhouse.external.url must hold no password: give that as secrets.clickhousePassword" -}}
{{- end -}}
{{- $isCluster := (include "tocsin.clickhouseLayout" . | fromJson).isCluster -}}
{{- $builtIn := printf "http://tocsin@%s-%s:8123/tocsin" (include "tocsin.name" .) ($isCluster | ternary "history" "clickhouse") -}}
- {{ printf "--nats=%s" (include "tocsin.natsUrls" .) | quote }}
{{- if include "tocsin.natsTlsSecret" . }}
- --nats-ca=/etc/tocsin/nats/ca.crt
{{- end }}
- {{ printf "--clickhouse=%s" (.Values.clickhouse.external.url | default $builtIn) | quote }}
{{- with .Values.clickhouse.external.cluster }}
{{- if not $.Values.clickhouse.external.url }}
{{- fail "clickhouse.external.cluster needs clickhouse.external.url: to replicate the built-in ClickHouse, set clickhouse.replicas" }}
{{- end }}
- {{ printf "--clickhouse-cluster=%s" . | quote }}
{{- end }}
{{- if $isCluster }}
- --clickhouse-cluster=tocsin
{{- end }}
{{- end -}}

{{- define "tocsin.backendEnv" -}}
- {{ include "tocsin.password" (dict "root" . "name" "TOCSIN_NATS_PASSWORD" "key" "nats-password") | nindent 2 }}
- {{ include "tocsin.password" (dict "root" . "name" "TOCSIN_CLICKHOUSE_PASSWORD" "key" "clickhouse-password") | nindent 2 }}
{{- end -}}

{{- define "tocsin.backendMounts" -}}
- { name: tmp, mountPath: /tmp }
{{- if include "tocsin.natsTlsSecret" . }}
- { name: nats-ca, mountPath: /etc/tocsin/nats, readOnly: true }
{{- end }}
{{- end -}}

{{- define "tocsin.backendVolumes" -}}
- { name: tmp, emptyDir: {} }
{{- with include "tocsin.natsTlsSecret" . }}
- name: nats-ca
  secret:
    secretName: {{ quote . }}
    items: [{ key: ca.crt, path: ca.crt }]
{{- end }}
{{- end -}}
