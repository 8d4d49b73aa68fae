{{/* A role and its binding. Takes root, account, rules, namespace (empty for the cluster) and annotations. */}}
{{- define "stocktake.grant" -}}
{{- $account := printf "%s-%s" (include "stocktake.name" .root) .account -}}
{{- $kind := ternary "ClusterRole" "Role" (empty .namespace) -}}
{{/* The release's namespace is in the name, as two releases can reach into one place. */}}
{{- $name := printf "%s:%s" .root.Release.Namespace $account -}}
{{- $metadata := dict "name" $name "labels" (include "stocktake.labels" (list .root .account) | fromYaml) -}}
{{- with .namespace }}{{ $_ := set $metadata "namespace" . }}{{ end -}}
{{- with .annotations }}{{ $_ := set $metadata "annotations" . }}{{ end }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: {{ $kind }}
metadata: {{- toYaml $metadata | nindent 2 }}
rules: {{- toYaml (uniq .rules) | nindent 2 }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: {{ $kind }}Binding
metadata: {{- toYaml $metadata | nindent 2 }}
roleRef: { apiGroup: rbac.authorization.k8s.io, kind: {{ $kind }}, name: {{ quote $name }} }
subjects:
  - { kind: ServiceAccount, name: {{ $account }}, namespace: {{ quote .root.Release.Namespace }} }
{{- end -}}
