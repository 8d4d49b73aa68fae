{{- with .Values.modules.files }}
apiVersion: v1
kind: ConfigMap
metadata: {{- include "stocktake.metadata" (list $ "modules") | nindent 2 }}
data: {{- toYaml . | nindent 2 }}
{{- end }}
