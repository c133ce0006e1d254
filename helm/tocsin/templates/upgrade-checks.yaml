{{- /* Refuses new values that Kubernetes would accept, but that would lose data or have no effect. Renders nothing. */}}

{{- /* The container of the installed servers, as JSON. Their pods remain while their StatefulSet is being replaced. */}}
{{- define "tocsin.installedServer" -}}
{{- $name := printf "%s-server" (include "tocsin.name" .) -}}
{{- $pod := lookup "apps/v1" "StatefulSet" .Release.Namespace $name | dig "spec" "template" dict -}}
{{- $pod = $pod | default (lookup "v1" "Pod" .Release.Namespace (printf "%s-0" $name)) -}}
{{- dig "spec" "containers" (list dict) $pod | first | toJson -}}
{{- end -}}

{{- /* The number of pods of the StatefulSet "suffix". After an uninstall, its volumes still tell. */}}
{{- define "tocsin.podsWithData" -}}
{{- $name := include "tocsin.objectName" . -}}
{{- $namespace := .root.Release.Namespace -}}
{{- $count := lookup "apps/v1" "StatefulSet" $namespace $name | dig "spec" "replicas" 0 | int -}}
{{- /* The schema allows no more than nine. */ -}}
{{- range until 9 -}}
{{- if and (eq . $count) (lookup "v1" "PersistentVolumeClaim" $namespace (printf "data-%s-%d" $name .)) -}}
{{- $count = add1 $count -}}
{{- end -}}
{{- end -}}
{{- $count -}}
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

{{- $natsReplicas := int .Values.nats.replicas }}
{{- $nodes := 0 }}
{{- if not .Values.nats.external.urls }}
{{- $nodes = include "tocsin.podsWithData" (dict "root" . "suffix" "nats") | int }}
{{- end }}
{{- if lt $natsReplicas (max $nodes $flags.replicas) }}
{{- fail (printf "nats.replicas cannot go below %d: streams could lose the majority of their replicas. %s" (max $nodes $flags.replicas) $restore) }}
{{- end }}
{{- if and (eq $nodes 1) (gt $natsReplicas 1) }}
{{- fail (printf "nats.replicas must stay 1 while the volume data-%s-nats-0 exists: a lone node that joins a cluster deletes its streams, and with them the configuration. Move them as \"From one NATS node to three\" in docs/kubernetes.md describes." $name) }}
{{- end }}

{{- if not .Values.clickhouse.external.url }}
{{- $layout := include "tocsin.clickhouseLayout" . | fromJson }}
{{- $pods := dict }}
{{- range $key, $suffix := dict "single" "clickhouse" "firstShard" "shard-1" "lastShard" (printf "shard-%v" $layout.shards) "nextShard" (printf "shard-%d" (add1 $layout.shards)) }}
{{- $_ := set $pods $key (include "tocsin.podsWithData" (dict "root" $ "suffix" $suffix) | int) }}
{{- end }}
{{- if and $layout.isCluster $pods.single }}
{{- fail (printf "clickhouse.replicas and clickhouse.shards must stay 1: a ClickHouse cluster would start without the history in the volume data-%s-clickhouse-0. %s" $name $restore) }}
{{- end }}
{{- if and $pods.firstShard (not $layout.isCluster) }}
{{- fail (printf "clickhouse.replicas and clickhouse.shards cannot both become 1: a single ClickHouse would start without the history of the cluster. %s" $restore) }}
{{- end }}
{{- if and $pods.firstShard (or (not $pods.lastShard) $pods.nextShard) }}
{{- fail (printf "clickhouse.shards cannot change: the history of an item must stay on its shard. %s" $restore) }}
{{- end }}
{{- if lt (int $layout.replicas) $pods.firstShard }}
{{- fail (printf "clickhouse.replicas cannot go below %d: Keeper would still count the removed replicas towards the majority that an insert needs. %s" $pods.firstShard $restore) }}
{{- end }}
{{- end }}

{{- if and .Values.restoring (lookup "apps/v1" "StatefulSet" $namespace (printf "%s-server" $name) | dig "spec" "replicas" 0) }}
{{- fail (printf "restoring would stop the servers, and cannot overwrite their data. %s" $restore) }}
{{- end }}
