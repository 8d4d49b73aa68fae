{{- range $component, $_ := include "stocktake.components" . | fromYaml }}
{{- range $namespace, $rules := include "stocktake.placedRules" (list $ .roles) | fromJson }}
{{- include "stocktake.grant" (dict "root" $ "account" $component "namespace" $namespace "rules" $rules) }}
{{- end }}
{{- end }}
