{{- $controllers := .Values.controllers }}
{{- /* Foo starts a pod, so it is tried only when nothing else is on. */}}
{{- $tried := without (splitList "," (include "stocktake.builtIn" .)) "foo" | default (ternary (list "foo") list $controllers.foo.enabled) }}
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
{{- if $controllers.feedInventory.enabled }}
{{- $parsers := dict "apiGroups" (list "stocktake.dev") "resources" (list "workloadparsers") "verbs" $verbs }}
{{- include "stocktake.grant" (dict "root" . "account" "test" "namespace" "" "rules" (list $parsers) "annotations" $setUp) }}
{{- end }}
---
apiVersion: v1
kind: Pod
metadata: {{- include "stocktake.metadata" $component | nindent 2 }}
  annotations: {{ toJson $hook }}
spec:
  serviceAccountName: {{ include "stocktake.name" . }}-test
  restartPolicy: Never
  {{- include "stocktake.podSettings" . | nindent 2 }}
  containers:
    - name: test
      {{- include "stocktake.image" . | nindent 6 }}
      args: [self-test, {{ printf "--controllers=%s" (join "," $tried) | quote }}, --namespace={{ $namespace }}]
      resources: {{- toYaml .Values.webhook.resources | nindent 8 }}
      {{- include "stocktake.containerSecurity" . | nindent 6 }}
{{- end }}
