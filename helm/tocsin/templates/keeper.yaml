{{- define "tocsin.keeperHosts" -}}
{{- $keeper := printf "%s-keeper" (include "tocsin.name" .) -}}
{{- $hosts := list -}}
{{- range until 3 -}}
{{- $hosts = append $hosts (printf "%s-%d.%s" $keeper . $keeper) -}}
{{- end -}}
{{- toJson $hosts -}}
{{- end -}}

{{- define "tocsin.keeper" -}}
terminationGracePeriodSeconds: 60
containers:
  - name: keeper
    {{- include "tocsin.container" (dict "root" . "image" .Values.clickhouse.image "resources" .Values.keeper.resources) | nindent 4 }}
    {{- /* Pods are numbered from 0, and Keeper's nodes from 1. */}}
    command:
      - sh
      - -c
      - KEEPER_ID=$((${POD_NAME##*-} + 1)) exec clickhouse keeper --config-file=/etc/keeper/keeper.xml
    env:
      - { name: POD_NAME, valueFrom: { fieldRef: { fieldPath: metadata.name } } }
    ports:
      - { name: keeper, containerPort: 9181 }
      - { name: control, containerPort: 9182 }
      - { name: raft, containerPort: 9234 }
    {{- /* Ready: the node is part of a majority. A restart would not bring back a majority that is lost. */}}
    startupProbe:
      tcpSocket: { port: control }
      periodSeconds: 5
      timeoutSeconds: 5
      failureThreshold: 180
    readinessProbe:
      httpGet: { path: /ready, port: control }
      periodSeconds: 5
      timeoutSeconds: 5
      failureThreshold: 3
    livenessProbe:
      tcpSocket: { port: control }
      periodSeconds: 20
      timeoutSeconds: 10
      failureThreshold: 6
    volumeMounts:
      - { name: data, mountPath: /var/lib/clickhouse }
      - { name: config, mountPath: /etc/keeper, readOnly: true }
      - { name: tmp, mountPath: /tmp }
volumes:
  - { name: config, configMap: { name: {{ include "tocsin.name" . }}-keeper } }
  - { name: tmp, emptyDir: {} }
{{- end -}}

{{- if (include "tocsin.clickhouseLayout" . | fromJson).isCluster }}
{{- $name := printf "%s-keeper" (include "tocsin.name" .) }}
{{- $values := required "the values of keeper are missing: use --reset-then-reuse-values, not --reuse-values" .Values.keeper }}
{{- $it := dict "root" . "component" "keeper" "values" $values }}
{{- $config := tpl (.Files.Get "files/keeper.xml") . }}
{{- $replicas := include "tocsin.keeperHosts" . | fromJsonArray | len }}
---
apiVersion: v1
kind: ConfigMap
metadata:
  {{- include "tocsin.metadata" $it | nindent 2 }}
data:
  keeper.xml: |
    {{- trim $config | nindent 4 }}
---
{{ include "tocsin.statefulSet" (merge (dict "spec" "tocsin.keeper" "replicas" $replicas "service" $name "user" 101 "checksum" (sha256sum $config)) $it) }}
---
{{ include "tocsin.service" (merge (dict "ports" (dict "keeper" 9181 "raft" 9234)) $it) }}
---
{{ include "tocsin.disruptionBudget" $it }}
{{- end }}
