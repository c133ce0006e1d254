{{- $name := include "tocsin.name" . }}
{{- $hook := dict "helm.sh/hook" "test" "helm.sh/hook-delete-policy" "before-hook-creation" }}
apiVersion: v1
kind: Pod
metadata:
  {{- include "tocsin.metadata" (dict "root" . "component" "test" "annotations" $hook) | nindent 2 }}
spec:
  {{- include "tocsin.podDefaults" (dict "root" .) | nindent 2 }}
  restartPolicy: Never
  activeDeadlineSeconds: 240
  containers:
    - name: round-trip
      {{- include "tocsin.container" (dict "root" .) | nindent 6 }}
      command: [node, --input-type=module, --eval, {{ .Files.Get "files/round-trip.mjs" | quote }}]
      env:
        - { name: API, value: "http://{{ $name }}-http:8080/api_jsonrpc.php" }
        - { name: TRAPPER, value: "{{ $name }}-trapper:10051" }
        - {{ include "tocsin.password" (dict "root" . "name" "PASSWORD" "key" "admin-password") | nindent 10 }}
