{{- /* Of everything that NATS must restart for. */}}
{{- define "tocsin.natsChecksum" -}}
{{- $nats := .Values.nats -}}
{{- /* A hash of what `tocsin nats-config` prints. A test fails when this has to change. */ -}}
{{- $accounts := "a77ab6dfe391" -}}
{{- $config := tpl (.Files.Get "files/nats.conf") . -}}
{{- $password := include "tocsin.passwordsOf" (dict "root" . "users" (list "nats")) -}}
{{- $certificate := "" -}}
{{- if $nats.tlsSecret -}}
{{- $certificate = lookup "v1" "Secret" .Release.Namespace $nats.tlsSecret | dig "data" "tls.crt" "" -}}
{{- else -}}
{{- $certificate = include "tocsin.certificates" . -}}
{{- end -}}
{{- $pod := pick $nats "image" "resources" "podMetadata" "pod" "container" -}}
{{- list $accounts $config $password $certificate $pod (compact (list $nats.accountsImage)) | toJson | sha256sum -}}
{{- end -}}

{{- /*
The Tocsin image that writes the accounts, and its pull policy. A new image alone must not restart NATS, so the installed
one stays, unless a pod cannot start with it.
*/}}
{{- define "tocsin.accountsImage" -}}
{{- $name := printf "%s-nats" (include "tocsin.name" .) -}}
{{- $installed := lookup "apps/v1" "StatefulSet" .Release.Namespace $name | dig "spec" "template" dict -}}
{{- $stays := eq (dig "metadata" "annotations" "checksum/settings" "" $installed) (include "tocsin.natsChecksum" .) -}}
{{- range until (int .Values.nats.replicas) -}}
{{- range lookup "v1" "Pod" $.Release.Namespace (printf "%s-%d" $name .) | dig "status" "initContainerStatuses" list -}}
{{- if regexMatch "Image|BackOff" (dig "state" "waiting" "reason" "" .) }}{{ $stays = false }}{{ end -}}
{{- end -}}
{{- end -}}
{{- $container := include "tocsin.container" (dict "root" .) | fromYaml -}}
{{- if $stays }}{{ $container = first $installed.spec.initContainers }}{{ end -}}
{{- dict "image" (.Values.nats.accountsImage | default $container.image) "imagePullPolicy" $container.imagePullPolicy | toJson -}}
{{- end -}}

{{- define "tocsin.nats" -}}
{{- $nats := .Values.nats -}}
{{- $accounts := include "tocsin.container" (dict "root" . "resources" $nats.resources) | fromYaml -}}
{{- /* The 30 s of lame duck mode in nats.conf, and as long again to close the streams. */ -}}
terminationGracePeriodSeconds: 60
initContainers:
  - name: accounts
    {{- merge (include "tocsin.accountsImage" . | fromJson) $accounts | toYaml | nindent 4 }}
    args: [nats-config, --output=/etc/nats/generated/accounts.conf]
    env:
      - {{ include "tocsin.password" (dict "root" . "name" "TOCSIN_NATS_PASSWORD" "key" "nats-password") | nindent 8 }}
    volumeMounts:
      - { name: generated, mountPath: /etc/nats/generated }
containers:
  - name: nats
    {{- include "tocsin.container" (dict "root" . "image" $nats.image "resources" $nats.resources) | nindent 4 }}
    command: [nats-server]
    args: [--config, /etc/nats/config/nats.conf]
    env:
      - name: POD_NAME
        valueFrom:
          fieldRef: { fieldPath: metadata.name }
    ports:
      - { name: nats, containerPort: 4222 }
      - { name: routes, containerPort: 6222 }
      - { name: monitor, containerPort: 8222 }
    {{- /* Started: every stream has caught up. Ready: JetStream runs here. Alive: JetStream has not turned itself off. */}}
    startupProbe:
      httpGet: { path: /healthz, port: monitor }
      periodSeconds: 5
      timeoutSeconds: 5
      failureThreshold: 180
    readinessProbe:
      httpGet: { path: "/healthz?js-server-only=true", port: monitor }
      periodSeconds: 5
      timeoutSeconds: 5
      failureThreshold: 3
    livenessProbe:
      httpGet: { path: "/healthz?js-enabled-only=true", port: monitor }
      periodSeconds: 20
      timeoutSeconds: 10
      failureThreshold: 6
    {{- if gt (int $nats.replicas) 1 }}
    {{- /* Lame duck mode hands the streams and the clients to the other nodes. */}}
    lifecycle:
      preStop:
        exec:
          command: [nats-server, --signal, ldm=/etc/nats/generated/pid]
    {{- end }}
    volumeMounts:
      - { name: data, mountPath: /var/lib/nats }
      - { name: config, mountPath: /etc/nats/config, readOnly: true }
      - { name: tls, mountPath: /etc/nats/tls, readOnly: true }
      - { name: generated, mountPath: /etc/nats/generated }
volumes:
  - { name: config, configMap: { name: {{ include "tocsin.name" . }}-nats } }
  - { name: tls, secret: { secretName: {{ include "tocsin.natsTlsSecret" . | quote }} } }
  - { name: generated, emptyDir: { medium: Memory } }
{{- end -}}

{{- if not .Values.nats.external.urls }}
{{- $nats := .Values.nats }}
{{- $name := printf "%s-nats" (include "tocsin.name" .) }}
{{- include "tocsin.mustFit" (dict "what" "queueSize" "size" .Values.queueSize "where" "nats.volume.size" "volume" $nats.volume.size) }}
{{- $it := dict "root" . "component" "nats" "values" $nats }}
{{- $config := tpl (.Files.Get "files/nats.conf") . }}
{{- $checksum := include "tocsin.natsChecksum" . }}
---
apiVersion: v1
kind: ConfigMap
metadata:
  {{- include "tocsin.metadata" $it | nindent 2 }}
data:
  nats.conf: |
    {{- trim $config | nindent 4 }}
---
{{ include "tocsin.statefulSet" (merge (dict "spec" "tocsin.nats" "replicas" $nats.replicas "service" $name "checksum" $checksum) $it) }}
---
{{ include "tocsin.service" (merge (dict "ports" (dict "nats" 4222 "routes" 6222)) $it) }}
---
{{ include "tocsin.service" (merge (dict "suffix" "sites" "ports" (dict "nats" 4222) "service" .Values.sites.service) $it) }}
---
{{ include "tocsin.disruptionBudget" $it }}
{{- end }}
