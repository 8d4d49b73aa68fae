{{- /* Helm never upgrades what is in a chart's crds/ folder, so they are templates. */}}
{{- $wanted := dict "App" .Values.controllers.app "Foo" .Values.controllers.foo "WorkloadParser" .Values.controllers.feedInventory }}
{{- if .Values.crds.install }}
{{- range $path, $_ := .Files.Glob "files/crds/*.yaml" }}
{{- $crd := $.Files.Get $path | fromYaml }}
{{- if (get $wanted $crd.spec.names.kind).enabled }}
{{- $_ := set $crd.metadata "annotations" (merge (dict "helm.sh/resource-policy" "keep") ($crd.metadata.annotations | default dict)) }}
---
{{ toYaml $crd }}
{{- end }}
{{- end }}
{{- end }}
