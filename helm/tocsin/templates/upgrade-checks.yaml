{{- /* Refuses new values that Kubernetes would accept, but that would lose data or have no effect. Renders nothing. */}}

{{- /* The container of the installed servers, as JSON. Their pods remain while their StatefulSet is being replaced. */}}
{{- define "tocsin.installedServer" -}}
{{- $name := printf "%s-server" (include "tocsin.name" .) -}}
{{- $pod := lookup "apps/v1" "StatefulSet" .Release.Namespace $name | dig "spec" "template" dict -}}
{{- $pod = $pod | default (lookup "v1" "Pod" .Release.Namespace (printf "%s-0" $name)) -}}
{{- dig "spec" "containers" (list dict) $pod | first | toJson -}}
{{- end -}}

{{- $name := include "tocsin.name" . }}
{{- $namespace := .Release.Namespace }}
{{- $restore := "Make a backup and restore it into a new release, as \"Restoring a backup\" in docs/kubernetes.md describes." }}
{{- $flags := dict }}
{{- range (include "tocsin.installedServer" . | fromJson).args }}
{{- $flag := splitn "=" 2 . }}
{{- $_ := set $flags (trimPrefix "--" $flag._0) $flag._1 }}
{{- end }}

{{- $oldPassword := get (include "tocsin.installedPasswords" . | fromJson) "admin-password" }}
{{- $newPassword := include "tocsin.passwordsOf" (dict "root" . "users" (list "admin")) | trim }}
{{- if and $oldPassword $newPassword (ne $oldPassword $newPassword) (not .Values.secrets.resetAdminPassword) }}
{{- fail "the new admin password would have no effect, since only the first start reads it. To make it the password of Admin, set secrets.resetAdminPassword=true too" }}
{{- end }}

{{- with $flags.partitions }}
{{- if mod $.Values.partitions . }}
{{- fail (printf "partitions must stay %s, or become a multiple of that: a partition can split into equal parts, but partitions cannot merge" .) }}
{{- end }}
{{- end }}

{{- range $backend, $isExternal := dict "nats" .Values.nats.external.urls "clickhouse" .Values.clickhouse.external.url }}
{{- with get $flags $backend }}
{{- $wasBuiltIn := regexMatch (printf "^(tls://%[1]s-nats-0\\.%[1]s-nats:|http://tocsin@%[1]s-(clickhouse|history):)" $name) . }}
{{- if eq $wasBuiltIn (not (empty $isExternal)) }}
{{- fail (printf "%s.external changes where Tocsin keeps its data, and the data would stay behind. %s If you have moved the data yourself, stop the servers and try again:\n  kubectl -n %s delete statefulset %s-server --cascade=foreground" $backend $restore $namespace $name) }}
{{- end }}
{{- end }}
{{- end }}

{{- with $flags.replicas }}
{{- if lt (int $.Values.nats.replicas) (int .) }}
{{- fail (printf "nats.replicas cannot go below %s: streams could lose the majority of their replicas. %s" . $restore) }}
{{- end }}
{{- if and (eq . "1") (gt (int $.Values.nats.replicas) 1) (not $.Values.nats.external.urls) }}
{{- fail (printf "nats.replicas must stay 1: streams, and with them the configuration, do not move from one node to a cluster. %s" $restore) }}
{{- end }}
{{- end }}

{{- if not .Values.clickhouse.external.url }}
{{- $layout := include "tocsin.clickhouseLayout" . | fromJson }}
{{- /* The volumes tell the layout even after an uninstall. */}}
{{- $found := dict }}
{{- range $key, $suffix := dict "single" "clickhouse" "first" "shard-1" "last" (printf "shard-%v" $layout.shards) "next" (printf "shard-%d" (add1 $layout.shards)) }}
{{- $set := printf "%s-%s" $name $suffix }}
{{- $_ := set $found $key (or (lookup "apps/v1" "StatefulSet" $namespace $set) (lookup "v1" "PersistentVolumeClaim" $namespace (printf "data-%s-0" $set))) }}
{{- end }}
{{- if and $layout.isCluster $found.single }}
{{- fail (printf "clickhouse.replicas and clickhouse.shards must stay 1: a ClickHouse cluster would start without the history in the volume data-%s-clickhouse-0. %s" $name $restore) }}
{{- end }}
{{- if and $found.first (not $layout.isCluster) }}
{{- fail (printf "clickhouse.replicas and clickhouse.shards cannot both become 1: a single ClickHouse would start without the history of the cluster. %s" $restore) }}
{{- end }}
{{- if and $found.first (or (not $found.last) $found.next) }}
{{- fail (printf "clickhouse.shards cannot change: the history of an item must stay on its shard. %s" $restore) }}
{{- end }}
{{- $replicas := dig "spec" "replicas" 0 ($found.first | default dict) }}
{{- if lt (int $layout.replicas) (int $replicas) }}
{{- fail (printf "clickhouse.replicas cannot go below %v: Keeper would still count the removed replicas towards the majority that an insert needs. %s" $replicas $restore) }}
{{- end }}
{{- end }}

{{- if and .Values.restoring (lookup "apps/v1" "StatefulSet" $namespace (printf "%s-server" $name) | dig "spec" "replicas" 0) }}
{{- fail (printf "restoring would stop the servers, and cannot overwrite their data. %s" $restore) }}
{{- end }}
