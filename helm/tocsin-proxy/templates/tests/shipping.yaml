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
    - name: shipping
      {{- include "tocsin.container" (dict "root" .) | nindent 6 }}
      command: [node, --input-type=module, --eval, {{ .Files.Get "files/shipping.mjs" | quote }}]
      env:
        - { name: METRICS, value: "http://{{ include "tocsin.name" . }}:8080/metrics" }
