{{/* Short enough that the longest suffix still fits in 63 characters. */}}
{{- define "stocktake.name" -}}
{{- $default := ternary .Release.Name (printf "%s-stocktake" .Release.Name) (contains "stocktake" .Release.Name) -}}
{{- .Values.fullnameOverride | default $default | replace "." "-" | trunc 44 | trimSuffix "-" -}}
{{- end -}}

{{- define "stocktake.releaseSelector" -}}
app.kubernetes.io/name: stocktake
app.kubernetes.io/instance: {{ .Release.Name | quote }}
{{- end -}}

{{/* These three take a list: the root context and the component. */}}
{{- define "stocktake.selector" -}}
{{ include "stocktake.releaseSelector" (first .) }}
app.kubernetes.io/component: {{ last . }}
{{- end -}}

{{- define "stocktake.labels" -}}
{{ include "stocktake.selector" . }}
app.kubernetes.io/version: {{ (first .).Chart.AppVersion | quote }}
app.kubernetes.io/managed-by: {{ (first .).Release.Service }}
{{- end -}}

{{- define "stocktake.metadata" -}}
name: {{ include "stocktake.name" (first .) }}-{{ last . }}
namespace: {{ (first .).Release.Namespace | quote }}
labels: {{- include "stocktake.labels" . | nindent 2 }}
{{- end -}}

{{- define "stocktake.image" -}}
image: {{ printf "%s:%s" .Values.image.repository (.Values.image.tag | default .Chart.AppVersion) | quote }}
imagePullPolicy: {{ .Values.image.pullPolicy }}
{{- end -}}

{{/* The built-in controllers that are on, as --controllers takes them. */}}
{{- define "stocktake.builtIn" -}}
{{- $names := list -}}
{{- range $key, $controller := .Values.controllers }}{{ if $controller.enabled }}{{ $names = append $names (kebabcase $key) }}{{ end }}{{ end -}}
{{- join "," $names | default "none" -}}
{{- end -}}

{{/* Every running controller's rules, by controller and role. */}}
{{- define "stocktake.rules" -}}
{{- $generated := .Files.Get "files/rules.yaml" | fromYaml -}}
{{- $names := splitList "," (include "stocktake.builtIn" .) -}}
{{- if has "feed-inventory" $names }}{{ $names = append $names "workload-parser" }}{{ end -}}
{{- $rules := deepCopy .Values.modules.rules -}}
{{- range without $names "none" }}{{ $_ := set $rules . (get $generated .) }}{{ end -}}
{{- toYaml $rules -}}
{{- end -}}

{{/* The admission hooks to register, under `hooks`. */}}
{{- define "stocktake.hooks" -}}
{{- $rules := include "stocktake.rules" . | fromYaml -}}
{{- $hooks := .Values.modules.webhooks -}}
{{- range (.Files.Get "files/hooks.yaml" | fromYaml).hooks }}{{ if hasKey $rules .controller }}{{ $hooks = append $hooks . }}{{ end }}{{ end -}}
{{- toYaml (dict "hooks" (ternary $hooks list .Values.webhook.enabled)) -}}
{{- end -}}

{{/* Each role that runs, with its values. */}}
{{- define "stocktake.roles" -}}
{{- $roles := dict "watcher" .Values.watcher "worker" .Values.worker "status-writer" .Values.statusWriter -}}
{{- if (include "stocktake.hooks" . | fromYaml).hooks }}{{ $_ := set $roles "webhook" .Values.webhook }}{{ end -}}
{{- toYaml $roles -}}
{{- end -}}

{{- define "stocktake.hasBundledRedis" -}}
{{- if not (or .Values.redis.external.url .Values.redis.external.existingSecret) }}true{{ end -}}
{{- end -}}

{{- define "stocktake.redisAddress" -}}
{{ include "stocktake.name" . }}-redis.{{ .Release.Namespace }}.svc:6379
{{- end -}}
