{{/* Settings go in variables, so that `kubectl exec ... stocktake status` has them too. */}}
{{- define "stocktake.env" -}}
{{- $controllers := .Values.controllers | default dict -}}
{{- $modules := .Values.modules.paths -}}
{{- range $file, $_ := .Values.modules.files }}{{ $modules = append $modules (printf "/modules/%s" $file) }}{{ end -}}
{{- $variables := dict
  "STOCKTAKE_INSTANCE" (include "stocktake.name" .)
  "STOCKTAKE_CONTROLLERS" (include "stocktake.builtIn" .)
  "STOCKTAKE_MODULE" (join "," $modules)
  "STOCKTAKE_NAMESPACE" (join "," .Values.namespaces)
  "STOCKTAKE_RESERVED_NAMESPACE" (dig "feedInventory" "reservedNamespace" "" $controllers)
  "STOCKTAKE_DIVIDE_INFERRED" (dig "feedInventory" "divideInferred" false $controllers)
  "STOCKTAKE_RENDER_CHARTS" (dig "feedInventory" "renderCharts" false $controllers)
  "STOCKTAKE_APP_DOMAIN" (dig "app" "domain" "" $controllers)
  "STOCKTAKE_LEASE_NAMESPACE" .Release.Namespace
  "STOCKTAKE_LEASE_DURATION" (int .Values.watcher.leaseSeconds)
  "STOCKTAKE_LOCK_DURATION" (int .Values.worker.lockSeconds)
  "STOCKTAKE_HEALTH_ADDRESS" ":8081"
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
