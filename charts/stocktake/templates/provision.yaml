{{- /* A Job for what rendering cannot do: make Secrets without `lookup`, and take over others' CRDs. */}}
{{- $name := include "stocktake.name" . }}
{{- $plan := dict }}
{{- $secrets := list }}
{{- $clusterRules := list }}
{{- $verbs := list "get" "patch" }}
{{- $crds := list }}
{{- with (include "stocktake.crds" . | fromJson).foreign }}
  {{- $_ := set $plan "crds" . }}
  {{- range . }}{{ $crds = append $crds .metadata.name }}{{ end }}
{{- end }}
{{- if not (include "stocktake.seesCluster" .) }}
  {{- if and (include "stocktake.hasBundledRedis" .) (not .Values.redis.password) }}
    {{- $_ := set $plan "redisSecret" (printf "%s-redis" $name) }}
    {{- $secrets = append $secrets $plan.redisSecret }}
  {{- end }}
  {{- if and (include "stocktake.hasWebhook" .) (not .Values.webhook.certManager.enabled) }}
    {{- $hooks := include "stocktake.hooks" . | fromYaml }}
    {{- $configuration := list (printf "%s-webhook.%s" $name .Release.Namespace) }}
    {{- $crds = include "stocktake.conversions" . | splitList " " | compact }}
    {{- $_ := set $plan "certificate" (dict
      "secret" (include "stocktake.certificateSecret" .)
      "host" (include "stocktake.webhookHost" .)
      "revision" (.Values.webhook.certificateRevision | default "" | toString)
      "mutating" (ternary list $configuration (empty $hooks.mutate))
      "validating" (ternary list $configuration (empty $hooks.validate))
      "converting" $crds
    ) }}
    {{- $secrets = append $secrets $plan.certificate.secret }}
    {{- $resources := list "mutatingwebhookconfigurations" "validatingwebhookconfigurations" }}
    {{- $clusterRules = list (dict "apiGroups" (list "admissionregistration.k8s.io") "resources" $resources "resourceNames" $configuration "verbs" $verbs) }}
  {{- end }}
{{- end }}
{{- with $crds }}
  {{- $clusterRules = append $clusterRules (dict "apiGroups" (list "apiextensions.k8s.io") "resources" (list "customresourcedefinitions") "resourceNames" . "verbs" $verbs) }}
{{- end }}
{{- if $plan }}
{{- $component := list . "provision" }}
{{- /* A Job cannot be edited, so anything that should run it again is in its name. */}}
{{- $digest := list $plan (omit .Values "madeCertificate") .Chart.Version .Chart.AppVersion (include "stocktake.hooks" .) | toJson | sha256sum | trunc 8 }}
{{- $job := printf "%s-provision-%s" $name $digest }}
apiVersion: v1
kind: ServiceAccount
metadata: {{- include "stocktake.metadata" $component | nindent 2 }}
{{- with $secrets }}
{{- $rule := dict "apiGroups" (list "") "resources" (list "secrets") "resourceNames" . "verbs" $verbs }}
{{- include "stocktake.grant" (dict "root" $ "account" "provision" "namespace" $.Release.Namespace "rules" (list $rule)) }}
{{- end }}
{{- with $clusterRules }}
{{- include "stocktake.grant" (dict "root" $ "account" "provision" "namespace" "" "rules" .) }}
{{- end }}
---
apiVersion: v1
kind: ConfigMap
metadata:
  name: {{ $job }}
  namespace: {{ quote .Release.Namespace }}
  labels: {{- include "stocktake.labels" $component | nindent 4 }}
data:
  plan.json: {{ toJson $plan | quote }}
---
apiVersion: batch/v1
kind: Job
metadata:
  name: {{ $job }}
  namespace: {{ quote .Release.Namespace }}
  labels: {{- include "stocktake.labels" $component | nindent 4 }}
  annotations:
    argocd.argoproj.io/hook: Sync
    argocd.argoproj.io/hook-delete-policy: BeforeHookCreation,HookSucceeded
spec:
  {{- $pod := include "stocktake.commandPod" (dict "root" . "component" "provision" "args" (list "provision" "/plan/plan.json") "configMap" $job) }}
  template: {{- include "stocktake.pod" (dict "root" . "values" dict "pod" $pod) | nindent 4 }}
{{- end }}
