{{/* What every pod shares. The security contexts pass the restricted Pod Security level. */}}
{{- define "stocktake.podSettings" -}}
enableServiceLinks: false
securityContext:
  runAsNonRoot: true
  runAsUser: 1000
  runAsGroup: 1000
  seccompProfile: { type: RuntimeDefault }
{{- with .Values.image.pullSecrets }}
imagePullSecrets:
  {{- range . }}
  - name: {{ quote . }}
  {{- end }}
{{- end }}
{{- range $field := list "nodeSelector" "tolerations" "affinity" "priorityClassName" }}
{{- with get $.Values $field }}
{{ dict $field . | toYaml }}
{{- end }}
{{- end }}
{{- end -}}

{{- define "stocktake.containerSecurity" -}}
securityContext:
  allowPrivilegeEscalation: false
  readOnlyRootFilesystem: true
  capabilities: { drop: [ALL] }
{{- end -}}

{{/* Settings go in variables, so that `kubectl exec ... stocktake status` has them too. */}}
{{- define "stocktake.env" -}}
{{- $modules := .Values.modules.paths -}}
{{- range $file, $_ := .Values.modules.files }}{{ $modules = append $modules (printf "/modules/%s" $file) }}{{ end -}}
{{- $variables := dict
  "STOCKTAKE_INSTANCE" (include "stocktake.name" .)
  "STOCKTAKE_CONTROLLERS" (include "stocktake.builtIn" .)
  "STOCKTAKE_MODULE" (join "," $modules)
  "STOCKTAKE_NAMESPACE" (join "," .Values.namespaces)
  "STOCKTAKE_RESERVED_NAMESPACE" .Values.controllers.feedInventory.reservedNamespace
  "STOCKTAKE_DIVIDE_INFERRED" .Values.controllers.feedInventory.divideInferred
  "STOCKTAKE_APP_DOMAIN" .Values.controllers.app.domain
  "STOCKTAKE_LEASE_NAMESPACE" .Release.Namespace
  "STOCKTAKE_HEALTH_ADDRESS" "0.0.0.0:8081"
  "STOCKTAKE_LOG_LEVEL" .Values.logLevel
-}}
{{- with .Values.tracing }}{{ if .endpoint -}}
{{- $_ := merge $variables (dict
  "OTEL_EXPORTER_OTLP_ENDPOINT" .endpoint
  "OTEL_TRACES_SAMPLER" "parentbased_traceidratio"
  "OTEL_TRACES_SAMPLER_ARG" (toString .sampleRatio)
) -}}
{{- end }}{{ end -}}
{{- range $name, $value := $variables }}
{{- if $value }}
- { name: {{ $name }}, value: {{ quote $value }} }
{{- end }}
{{- end }}
{{- with .Values.env }}
{{ toYaml . }}
{{- end }}
{{- end -}}

{{- define "stocktake.redisEnv" -}}
{{- $external := .Values.redis.external -}}
{{- $secret := printf "%s-redis" (include "stocktake.name" .) -}}
{{- if include "stocktake.hasBundledRedis" . }}
- { name: STOCKTAKE_REDIS_URL, value: "redis://{{ include "stocktake.redisAddress" . }}" }
- name: STOCKTAKE_REDIS_PASSWORD
  valueFrom: { secretKeyRef: { name: {{ $secret }}, key: password } }
{{- else }}
- name: STOCKTAKE_REDIS_URL
  valueFrom: { secretKeyRef: { name: {{ ternary $external.existingSecret $secret (empty $external.url) | quote }}, key: url } }
{{- end }}
{{- with $external.existingSecret }}
- name: STOCKTAKE_REDIS_PASSWORD
  valueFrom: { secretKeyRef: { name: {{ quote . }}, key: password, optional: true } }
- name: STOCKTAKE_REDIS_SENTINEL_PASSWORD
  valueFrom: { secretKeyRef: { name: {{ quote . }}, key: sentinelPassword, optional: true } }
{{- end }}
{{- if $external.caSecret }}
- { name: STOCKTAKE_REDIS_CA_FILE, value: /redis-ca/ca.crt }
{{- end }}
{{- end -}}
