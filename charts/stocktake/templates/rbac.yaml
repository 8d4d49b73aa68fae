{{- $controllers := include "stocktake.rules" . | fromYaml }}
{{- range $role := list "watcher" "worker" "status-writer" }}
  {{- /* Rules by namespace, where "" is the whole cluster. */}}
  {{- $placed := dict }}
  {{- if eq $role "watcher" }}
    {{- $leases := dict "apiGroups" (list "coordination.k8s.io") "resources" (list "leases") }}
    {{- $_ := set $placed $.Release.Namespace (list
      (merge (dict "verbs" (list "create")) $leases)
      (merge (dict "verbs" (list "get" "update") "resourceNames" (list (include "stocktake.name" $))) $leases)
    ) }}
  {{- end }}
  {{- range $controller, $roles := $controllers }}
    {{- $wanted := list (list "" (dig $role "cluster" list $roles)) }}
    {{- range $.Values.namespaces | default (list "") }}
      {{- $wanted = append $wanted (list . (dig $role "namespaced" list $roles)) }}
    {{- end }}
    {{- range $namespace, $rules := dig $role "pinned" dict $roles }}
      {{- /* The Manifests' namespace comes with Clusternet, so it may not be there to hold a Role. */}}
      {{- $wanted = append $wanted (list (ternary "" $namespace (eq $controller "feed-inventory")) $rules) }}
    {{- end }}
    {{- range $wanted }}
      {{- if last . }}{{ $_ := set $placed (first .) (concat (get $placed (first .) | default list) (last .)) }}{{ end }}
    {{- end }}
  {{- end }}
  {{- range $namespace, $rules := $placed }}
    {{- include "stocktake.grant" (dict "root" $ "account" $role "namespace" $namespace "rules" $rules) }}
  {{- end }}
{{- end }}
