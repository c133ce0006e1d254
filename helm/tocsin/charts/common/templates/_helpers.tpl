{{/* Unless it says otherwise, each template takes a dict, with the chart's root context as "root". */}}

{{/* Short enough for the longest suffix and a StatefulSet's revision hash. Takes the root context. */}}
{{- define "tocsin.name" -}}
{{- $name := contains .Chart.Name .Release.Name | ternary .Release.Name (printf "%s-%s" .Release.Name .Chart.Name) -}}
{{- if gt (len $name) 40 -}}
{{- $name = printf "%s-%s" (trunc 33 $name | trimSuffix "-") (sha256sum $name | trunc 6) -}}
{{- end -}}
{{- $name -}}
{{- end -}}

{{- define "tocsin.selector" -}}
app.kubernetes.io/name: {{ .root.Chart.Name }}
app.kubernetes.io/instance: {{ .root.Release.Name | quote }}
{{- with .component }}
app.kubernetes.io/component: {{ . }}
{{- end }}
{{- with .shard }}
tocsin-shard: {{ quote . }}
{{- end }}
{{- end -}}

{{/* Names an object RELEASE-SUFFIX, or RELEASE-COMPONENT unless the chart's name already ends in the component. */}}
{{- define "tocsin.objectName" -}}
{{- $component := hasSuffix (.component | default "") .root.Chart.Name | ternary "" .component -}}
{{- list (include "tocsin.name" .root) (.suffix | default $component) | compact | join "-" -}}
{{- end -}}

{{- define "tocsin.metadata" -}}
name: {{ include "tocsin.objectName" . }}
namespace: {{ .root.Release.Namespace | quote }}
labels:
  {{- include "tocsin.selector" . | nindent 2 }}
  app.kubernetes.io/version: {{ .root.Chart.AppVersion | quote }}
  app.kubernetes.io/managed-by: {{ .root.Release.Service }}
  helm.sh/chart: {{ .root.Chart.Name }}-{{ .root.Chart.Version }}
  {{- with .labels }}
  {{- toYaml . | nindent 2 }}
  {{- end }}
{{- with .annotations }}
annotations:
  {{- toYaml . | nindent 2 }}
{{- end }}
{{- end -}}

{{/* Converts a quantity such as 4Gi or 20G, passed directly, to MiB. */}}
{{- define "tocsin.mebibytes" -}}
{{- $bytes := regexFind "^[0-9]+" . | int64 -}}
{{- $base := hasSuffix "i" . | ternary 1024 1000 -}}
{{- range until (get (dict "K" 1 "M" 2 "G" 3 "T" 4 "P" 5) (regexFind "[KMGTP]" (upper .)) | default 0) -}}
{{- $bytes = mul $bytes $base -}}
{{- end -}}
{{- div $bytes 1048576 -}}
{{- end -}}

{{/* Fails the release unless "size" leaves a fifth of "volume" free. "what" and "where" name the two values. */}}
{{- define "tocsin.mustFit" -}}
{{- if gt (mul 5 (include "tocsin.mebibytes" .size)) (mul 4 (include "tocsin.mebibytes" .volume)) -}}
{{- fail (printf "%s (%s) must be at most 80%% of %s (%s): raise that too" .what .size .where .volume) -}}
{{- end -}}
{{- end -}}

{{/* Merges the map "over" into the map "base", in place. Lists at the top level are joined, and deeper ones replaced. */}}
{{- define "tocsin.merge" -}}
{{- range $key, $value := deepCopy (.over | default dict) -}}
{{- if and (kindIs "slice" $value) (hasKey $.base $key) -}}
{{- $value = concat (get $.base $key) $value -}}
{{- end -}}
{{- $_ := mergeOverwrite $.base (dict $key $value) -}}
{{- end -}}
{{- end -}}

{{/* The defaults of every container. It runs Tocsin unless given an "image". */}}
{{- define "tocsin.container" -}}
{{- $image := .image | default .root.Values.image -}}
image: {{ printf "%s:%s" $image.repository ($image.tag | default .root.Chart.AppVersion) | quote }}
imagePullPolicy: {{ $image.pullPolicy }}
securityContext:
  allowPrivilegeEscalation: false
  readOnlyRootFilesystem: true
  capabilities:
    drop: [ALL]
{{- with .resources }}
resources:
  {{- toYaml . | nindent 2 }}
{{- end }}
{{- end -}}

{{/* The defaults of every pod. */}}
{{- define "tocsin.podDefaults" -}}
{{- $user := .user | default 1000 -}}
automountServiceAccountToken: false
{{- /* A Service's variables begin with its name, and so could be taken for TOCSIN_<FLAG>. */}}
enableServiceLinks: false
securityContext:
  runAsNonRoot: true
  runAsUser: {{ $user }}
  runAsGroup: {{ $user }}
  fsGroup: {{ $user }}
  fsGroupChangePolicy: OnRootMismatch
  seccompProfile:
    type: RuntimeDefault
{{- with .root.Values.imagePullSecrets }}
imagePullSecrets:
  {{- toYaml . | nindent 2 }}
{{- end }}
{{- end -}}

{{/*
A workload's pod template. The template named "spec" gives the pod's spec, and the podMetadata, pod and container of
"values" are merged into it. A new "checksum", of the settings that the spec does not show, replaces the pods.
*/}}
{{- define "tocsin.pod" -}}
{{- $selector := include "tocsin.selector" . | fromYaml -}}
{{- $spec := printf "%s\n%s" (include "tocsin.podDefaults" .) (include .spec .root) | fromYaml -}}
{{- with $spec.Error }}{{ fail (printf "%s: %s" $.spec .) }}{{ end -}}
{{- $spread := dict "maxSkew" 1 "topologyKey" "kubernetes.io/hostname" "whenUnsatisfiable" "ScheduleAnyway" -}}
{{- if not (hasKey .values.pod "topologySpreadConstraints") -}}
{{- $_ := set $spec "topologySpreadConstraints" (list (set $spread "labelSelector" (dict "matchLabels" $selector))) -}}
{{- end -}}
{{- include "tocsin.merge" (dict "base" (first $spec.containers) "over" .values.container) -}}
{{- include "tocsin.merge" (dict "base" $spec "over" .values.pod) -}}
{{- /* Lets fping use ping sockets. Kubernetes counts this as safe, but refuses it on the node's own network. */ -}}
{{- if and .pings $spec.securityContext (not $spec.hostNetwork) -}}
{{- $sysctls := list (dict "name" "net.ipv4.ping_group_range" "value" "0 2147483647") -}}
{{- $_ := set $spec.securityContext "sysctls" ($spec.securityContext.sysctls | default $sysctls) -}}
{{- end -}}
{{- $metadata := dict "labels" (deepCopy $selector) "annotations" (dict "checksum/settings" .checksum) -}}
{{- include "tocsin.merge" (dict "base" $metadata "over" .values.podMetadata) -}}
{{- range $label, $value := $selector -}}
{{- if ne (get $metadata.labels $label) $value -}}
{{- fail (printf "%spodMetadata.labels must not set %s: the chart finds its pods by that label" (include "tocsin.valuesPath" $) $label) -}}
{{- end -}}
{{- end -}}
{{- dict "metadata" $metadata "spec" $spec | toYaml -}}
{{- end -}}

{{/* Pods start together, because a NATS node is not ready without its peers. "values" has the volume "data". */}}
{{- define "tocsin.statefulSet" -}}
{{- include "tocsin.checkVolumes" . -}}
apiVersion: apps/v1
kind: StatefulSet
metadata:
  {{- include "tocsin.metadata" . | nindent 2 }}
spec:
  replicas: {{ .replicas }}
  serviceName: {{ .service }}
  podManagementPolicy: Parallel
  minReadySeconds: 10
  selector:
    matchLabels:
      {{- include "tocsin.selector" . | nindent 6 }}
  template:
    {{- include "tocsin.pod" . | nindent 4 }}
  volumeClaimTemplates:
    - metadata:
        name: data
      spec:
        accessModes: [ReadWriteOnce]
        {{- with .values.volume.storageClass }}
        storageClassName: {{ quote . }}
        {{- end }}
        resources:
          requests:
            storage: {{ .values.volume.size }}
{{- end -}}

{{/*
"ports" has, by name, a port's number or all of its fields. Without "service", its values, the Service is headless and
lists pods that are not ready too.
*/}}
{{- define "tocsin.service" -}}
{{- include "tocsin.checkService" . -}}
apiVersion: v1
kind: Service
metadata:
  {{- include "tocsin.metadata" (merge (dict "annotations" (.service).annotations) .) | nindent 2 }}
spec:
  {{- with .service }}
  {{- $spec := omit . "annotations" }}
  {{- if ne .type "ClusterIP" }}
  {{- /* The client's own address is needed: trapper items and network policies go by it. */}}
  {{- $spec = merge $spec (dict "externalTrafficPolicy" "Local") }}
  {{- end }}
  {{- toYaml $spec | nindent 2 }}
  {{- else }}
  clusterIP: None
  publishNotReadyAddresses: true
  {{- end }}
  selector:
    {{- include "tocsin.selector" . | nindent 4 }}
  ports:
    {{- range $name, $port := .ports }}
    - {{ kindIs "map" $port | ternary $port (dict "port" $port "targetPort" $name) | merge (dict "name" $name) | toJson }}
    {{- end }}
{{- end -}}

{{- define "tocsin.disruptionBudget" -}}
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  {{- include "tocsin.metadata" . | nindent 2 }}
spec:
  maxUnavailable: {{ .values.maxUnavailable }}
  selector:
    matchLabels:
      {{- include "tocsin.selector" . | nindent 6 }}
{{- end -}}

{{/*
A rule of a network policy: "port" is open to "peers" and to this release's components in "own", or else to all. It is a
TCP port unless "protocols" are given.
*/}}
{{- define "tocsin.admit" -}}
ports:
  {{- range .protocols | default (list "TCP") }}
  - { port: {{ $.port }}, protocol: {{ . }} }
  {{- end }}
{{- if or .peers .closed }}
from:
  {{- range .own }}
  - podSelector:
      matchLabels:
        {{- include "tocsin.selector" (dict "root" $.root "component" .) | nindent 8 }}
  {{- end }}
  {{- with .peers }}
  {{- toYaml . | nindent 2 }}
  {{- end }}
{{- end }}
{{- end -}}

{{/* The templates below take the root context directly. */}}

{{- define "tocsin.serviceArgs" -}}
- --http=0.0.0.0:8080
- --drain-timeout={{ .Values.drain.timeoutSeconds }}s
- --log-format=json
- --log-level={{ .Values.logLevel }}
{{- end -}}

{{/* A start may take 15 minutes, since it waits for what it needs. Liveness depends on nothing but the process. */}}
{{- define "tocsin.probes" -}}
startupProbe:
  httpGet: { path: /startupz, port: http }
  periodSeconds: 5
  timeoutSeconds: 5
  failureThreshold: 180
readinessProbe:
  httpGet: { path: /readyz, port: http }
  periodSeconds: 5
  timeoutSeconds: 5
  failureThreshold: 3
livenessProbe:
  httpGet: { path: /healthz, port: http }
  periodSeconds: 20
  timeoutSeconds: 10
  failureThreshold: 6
{{- end -}}

{{- define "tocsin.drainDelay" -}}
lifecycle:
  preStop:
    exec:
      command: [sleep, "{{ .Values.drain.delaySeconds }}"]
{{- end -}}

{{- define "tocsin.gracePeriod" -}}
{{- with .Values.drain -}}
terminationGracePeriodSeconds: {{ add .delaySeconds .timeoutSeconds .marginSeconds }}
{{- end -}}
{{- end -}}

{{/* The labels of a Service that is scraped. The value becomes the "job" of its series. */}}
{{- define "tocsin.scraped" -}}
tocsin-job: {{ include "tocsin.name" . }}
{{- end -}}

{{- define "tocsin.series" -}}
job="{{ include "tocsin.name" . }}", namespace="{{ .Release.Namespace }}"
{{- end -}}
