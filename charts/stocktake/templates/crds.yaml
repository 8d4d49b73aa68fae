{{- /* Helm never upgrades what is in a chart's crds/ folder, so they are templates. */}}
{{- range (include "stocktake.crds" . | fromJson).own }}
---
{{ toYaml . }}
{{- end }}
