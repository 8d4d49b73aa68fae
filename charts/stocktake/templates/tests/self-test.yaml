{{- $builtIn := splitList "," (include "stocktake.builtIn" .) }}
{{- /* Foo starts a pod, so it is tried only when nothing else is on. */}}
{{- $tried := without $builtIn "foo" | default $builtIn }}
{{- if without $tried "none" }}
{{- $component := list . "test" }}
{{- $namespace := first (.Values.namespaces | default (list .Release.Namespace)) }}
{{- $hook := dict "helm.sh/hook" "test" "helm.sh/hook-delete-policy" "before-hook-creation,hook-succeeded" }}
{{- $setUp := merge (dict "helm.sh/hook-weight" "-1") $hook }}
{{- $verbs := list "create" "get" "delete" }}
apiVersion: v1
kind: ServiceAccount
metadata: {{- include "stocktake.metadata" $component | nindent 2 }}
  annotations: {{ toJson $setUp }}
{{- $namespaced := dict "apiGroups" (list "stocktake.dev" "example.com") "resources" (list "apps" "foos") "verbs" $verbs }}
{{- include "stocktake.grant" (dict "root" . "account" "test" "namespace" $namespace "rules" (list $namespaced) "annotations" $setUp) }}
{{- if has "feed-inventory" $builtIn }}
{{- $parsers := dict "apiGroups" (list "stocktake.dev") "resources" (list "workloadparsers") "verbs" $verbs }}
{{- include "stocktake.grant" (dict "root" . "account" "test" "namespace" "" "rules" (list $parsers) "annotations" $setUp) }}
{{- end }}
---
{{- $args := list "self-test" (printf "--controllers=%s" (join "," $tried)) (printf "--namespace=%s" $namespace) }}
{{- $command := include "stocktake.commandPod" (dict "root" . "component" "test" "args" $args) }}
{{- $pod := include "stocktake.pod" (dict "root" . "values" dict "pod" $command) | fromYaml }}
apiVersion: v1
kind: Pod
metadata:
  name: {{ include "stocktake.name" . }}-test
  namespace: {{ quote .Release.Namespace }}
  labels: {{ toJson $pod.metadata.labels }}
  annotations: {{ merge $hook $pod.metadata.annotations | toJson }}
spec: {{- toYaml $pod.spec | nindent 2 }}
{{- end }}
