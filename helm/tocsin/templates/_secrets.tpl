{{- define "tocsin.secretName" -}}
{{- .Values.secrets.existingSecret | default (include "tocsin.name" .) -}}
{{- end -}}

{{/* An environment variable "name" with the password "key". */}}
{{- define "tocsin.password" -}}
name: {{ .name }}
valueFrom:
  secretKeyRef:
    name: {{ include "tocsin.secretName" .root | quote }}
    key: {{ .key }}
{{- end -}}

{{/* The data of the Secret that the installed servers read, or else of the one that an uninstall has kept. */}}
{{- define "tocsin.installedPasswords" -}}
{{- $name := include "tocsin.name" . -}}
{{- range (include "tocsin.installedServer" . | fromJson).env -}}
{{- if eq .name "TOCSIN_NATS_PASSWORD" }}{{ $name = dig "valueFrom" "secretKeyRef" "name" $name . }}{{ end -}}
{{- end -}}
{{- lookup "v1" "Secret" .Release.Namespace $name | dig "data" dict | toJson -}}
{{- end -}}

{{/*
The data of the passwords' Secret: each as given, or else as installed, or else new. It is remembered in .Values, so
that the Secret and the pods' checksums see the same.
*/}}
{{- define "tocsin.passwords" -}}
{{- if not (hasKey .Values "_passwords") -}}
{{- $data := dict -}}
{{- if not .Values.secrets.existingSecret -}}
{{- $installed := include "tocsin.installedPasswords" . | fromJson -}}
{{- $external := dict "nats" .Values.nats.external.urls "clickhouse" .Values.clickhouse.external.url -}}
{{- range $of := list "admin" "nats" "clickhouse" -}}
{{- $key := printf "%s-password" $of -}}
{{- $given := get $.Values.secrets (printf "%sPassword" $of) -}}
{{- if and (get $external $of) (not $given) -}}
{{- fail (printf "%s.external needs secrets.%sPassword or secrets.existingSecret" $of $of) -}}
{{- end -}}
{{- $_ := set $data $key (b64enc $given | default (get $installed $key) | default (randAlphaNum 32 | b64enc)) -}}
{{- end -}}
{{- end -}}
{{- $_ := set .Values "_passwords" $data -}}
{{- end -}}
{{- toYaml .Values._passwords -}}
{{- end -}}

{{/* The passwords of "users", such as "nats", in base64. Those of an existing Secret are known only on a cluster. */}}
{{- define "tocsin.passwordsOf" -}}
{{- $data := include "tocsin.passwords" .root | fromYaml -}}
{{- with .root.Values.secrets.existingSecret -}}
{{- $data = lookup "v1" "Secret" $.root.Release.Namespace . | dig "data" dict -}}
{{- end -}}
{{- range .users }}{{ get $data (printf "%s-password" .) }} {{ end -}}
{{- end -}}

{{/*
The generated authority and certificate of NATS, in base64, remembered likewise. Enrolment tokens hold the authority, so
it is never replaced. The certificate is issued again when its names change.
*/}}
{{- define "tocsin.certificates" -}}
{{- if not (hasKey .Values "_certificates") -}}
{{- $name := include "tocsin.name" . -}}
{{- $authority := (lookup "v1" "Secret" .Release.Namespace (printf "%s-nats-ca" $name)).data -}}
{{- if not $authority -}}
{{- $made := genCA (printf "%s NATS authority" $name) 7300 -}}
{{- $authority = dict "tls.crt" (b64enc $made.Cert) "tls.key" (b64enc $made.Key) -}}
{{- end -}}
{{- $ca := get $authority "tls.crt" -}}

{{- $site := (include "tocsin.sitesUrl" . | urlParse).hostname -}}
{{- $addresses := regexMatch "^[0-9.]+$|:" $site | ternary (list $site) list -}}
{{- $hosts := list (printf "%s-sites.%s.svc" $name .Release.Namespace) -}}
{{- $hosts = concat $hosts (include "tocsin.natsHosts" . | fromJsonArray) (empty $addresses | ternary (list $site) list) | uniq -}}
{{- $names := concat $hosts $addresses | join "," | b64enc -}}

{{- $certificate := (lookup "v1" "Secret" .Release.Namespace (printf "%s-nats-tls" $name)).data | default dict -}}
{{- if or (ne (get $certificate "names") $names) (ne (get $certificate "ca.crt") $ca) -}}
{{- $made := genSignedCert (printf "%s-nats" $name) $addresses $hosts 3650 (buildCustomCert $ca (get $authority "tls.key")) -}}
{{- $certificate = dict "tls.crt" (b64enc $made.Cert) "tls.key" (b64enc $made.Key) "ca.crt" $ca "names" $names -}}
{{- end -}}
{{- $_ := set .Values "_certificates" (dict "nats-ca" $authority "nats-tls" $certificate) -}}
{{- end -}}
{{- toYaml .Values._certificates -}}
{{- end -}}
