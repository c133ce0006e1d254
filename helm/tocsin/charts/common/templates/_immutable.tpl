{{/*
Kubernetes refuses to change some fields, but only after Helm has applied the objects before them. These checks stop such
an upgrade before it changes anything, and say what to do. Each takes the dict of the object that it guards.
*/}}

{{/* The prefix of a component's values, for messages. */}}
{{- define "tocsin.valuesPath" -}}
{{- if not (hasSuffix .component .root.Chart.Name) }}{{ .component }}.{{ end -}}
{{- end -}}

{{- define "tocsin.checkVolumes" -}}
{{- $name := include "tocsin.objectName" . -}}
{{- $namespace := .root.Release.Namespace -}}
{{- $path := printf "%svolume" (include "tocsin.valuesPath" .) -}}
{{- $volume := .values.volume -}}
{{- $wanted := include "tocsin.mebibytes" $volume.size | int64 -}}
{{- $steps := list -}}

{{- /* Claims outlive their StatefulSet, so they are checked at an install too. */ -}}
{{- range until (int .replicas) -}}
{{- with lookup "v1" "PersistentVolumeClaim" $namespace (printf "data-%s-%d" $name .) -}}
{{- if lt (include "tocsin.mebibytes" .spec.resources.requests.storage | int64) $wanted -}}
{{- $patch := dict "spec" (dict "resources" (dict "requests" (dict "storage" $volume.size))) | toJson -}}
{{- $steps = append $steps (printf "kubectl -n %s patch pvc %s -p '%s'" $namespace .metadata.name $patch) -}}
{{- end -}}
{{- end -}}
{{- end -}}

{{- with lookup "apps/v1" "StatefulSet" $namespace $name -}}
{{- $installed := (first .spec.volumeClaimTemplates).spec -}}
{{- $orphan := printf "kubectl -n %s delete statefulset %s --cascade=orphan" $namespace $name -}}
{{- $class := $installed.storageClassName | default "" -}}
{{- if ne $class ($volume.storageClass | default "") -}}
{{- fail (printf "%s.storageClass must stay %q: a volume cannot move to another class. To use the new class for new volumes only, run this, which stops no pod, and try again:\n  %s" $path $class $orphan) -}}
{{- end -}}
{{- if ne (include "tocsin.mebibytes" $installed.resources.requests.storage | int64) $wanted -}}
{{- $steps = append $steps $orphan -}}
{{- end -}}
{{- end -}}

{{- if $steps -}}
{{- fail (printf "%s.size is now %s, and Helm cannot resize the volumes of a StatefulSet. A volume can grow if its storage class allows that, and never shrinks. Run this, which stops no pod, and try again:\n  %s" $path $volume.size (join "\n  " $steps)) -}}
{{- end -}}
{{- end -}}

{{- define "tocsin.checkService" -}}
{{- $name := include "tocsin.objectName" . -}}
{{- $namespace := .root.Release.Namespace -}}
{{- $wanted := .service -}}
{{- with and $wanted (lookup "v1" "Service" $namespace $name) -}}
{{- $installed := .spec -}}
{{- $changed := list -}}
{{- /* Of a list, only the first entry is fixed. */ -}}
{{- range $field := list "clusterIP" "clusterIPs" "ipFamilies" "healthCheckNodePort" -}}
{{- $old := get $installed $field -}}
{{- $new := get $wanted $field -}}
{{- if and $old $new (ne (toStrings $old | first) (toStrings $new | first)) -}}
{{- $changed = append $changed $field -}}
{{- end -}}
{{- end -}}
{{- /* A class that a cloud's webhook has added has no manager, and is not in the values. */ -}}
{{- $isOurs := or $wanted.loadBalancerClass (toJson .metadata.managedFields | contains "f:loadBalancerClass") -}}
{{- if and $isOurs (eq $installed.type "LoadBalancer") (eq $wanted.type "LoadBalancer") -}}
{{- if ne (get $installed "loadBalancerClass") (get $wanted "loadBalancerClass") -}}
{{- $changed = append $changed "loadBalancerClass" -}}
{{- end -}}
{{- end -}}
{{- if $changed -}}
{{- fail (printf "Kubernetes cannot change %s of the Service %s. Delete the Service, which gives up its addresses, and try again:\n  kubectl -n %s delete service %s" (join " or " $changed) $name $namespace $name) -}}
{{- end -}}
{{- end -}}
{{- end -}}
