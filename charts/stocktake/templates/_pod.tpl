{{/* Takes a list of maps. A later one's key replaces an earlier one's, and a null removes it. */}}
{{- define "stocktake.overlay" -}}
{{- $result := dict -}}
{{- range . }}{{ range $key, $value := . -}}
{{- if kindIs "invalid" $value }}{{ $_ := unset $result $key }}{{ else }}{{ $_ := set $result $key $value }}{{ end -}}
{{- end }}{{ end -}}
{{- toJson $result -}}
{{- end -}}

{{/* What passes the restricted Pod Security level, under the user's own settings. Takes root and values. */}}
{{- define "stocktake.podSecurity" -}}
{{- $defaultUser := dict "runAsUser" 1000 "runAsGroup" 1000 -}}
{{- $shared := deepCopy (.root.Values.securityContext | default dict) -}}
{{- /* `helm upgrade --reuse-values` from the first release lacks the newer defaults. */ -}}
{{- if not (and (hasKey .root.Values "profile") (hasKey .root.Values "topologySpreadConstraints")) -}}
{{- $shared = include "stocktake.overlay" (list $defaultUser $shared) | fromJson -}}
{{- end -}}
{{- /* OpenShift assigns each namespace its own IDs, and refuses any other. */ -}}
{{- if .root.Capabilities.APIVersions.Has "security.openshift.io/v1" -}}
{{- range $key, $id := $defaultUser }}{{ if eq (get $shared $key | int) $id }}{{ $_ := unset $shared $key }}{{ end }}{{ end -}}
{{- end -}}
{{- $restricted := dict "runAsNonRoot" true "seccompProfile" (dict "type" "RuntimeDefault") -}}
{{- include "stocktake.overlay" (list $restricted $shared .values.securityContext) -}}
{{- end -}}

{{/*
A pod's metadata and spec. Takes root, the component's own values, and `pod`: YAML with labels,
annotations, spec and container. The settings for all pods, and then the component's, go on top.
*/}}
{{- define "stocktake.pod" -}}
{{- $all := .root.Values -}}
{{- $own := .values -}}
{{- $pod := fromYaml .pod -}}
{{- with $pod.Error }}{{ fail . }}{{ end -}}
{{- $container := $pod.container -}}
{{- $variables := dict -}}
{{- $names := list -}}
{{- range concat ($container.env | default list) ($all.env | default list) ($own.env | default list) -}}
  {{- $names = append (without $names .name) .name }}{{ $_ := set $variables .name . -}}
{{- end -}}
{{- $env := list }}{{ range $names }}{{ $env = append $env (get $variables .) }}{{ end -}}
{{- $restricted := dict "allowPrivilegeEscalation" false "readOnlyRootFilesystem" true "capabilities" (dict "drop" (list "ALL")) -}}
{{- $spec := $pod.spec -}}
{{- $pullSecrets := list }}{{ range $all.image.pullSecrets }}{{ $pullSecrets = append $pullSecrets (dict "name" .) }}{{ end -}}
{{- range $field, $value := dict
  "env" $env
  "securityContext" (include "stocktake.overlay" (list $restricted $all.containerSecurityContext $own.containerSecurityContext) | fromJson)
  "volumeMounts" (concat ($container.volumeMounts | default list) ($all.extraVolumeMounts | default list) ($own.extraVolumeMounts | default list))
}}{{ if $value }}{{ $_ := set $container $field $value }}{{ else }}{{ $_ := unset $container $field }}{{ end }}{{ end -}}
{{- range $field, $value := dict
  "containers" (list $container)
  "imagePullSecrets" $pullSecrets
  "securityContext" (include "stocktake.podSecurity" . | fromJson)
  "nodeSelector" (include "stocktake.overlay" (list $all.nodeSelector $own.nodeSelector) | fromJson)
  "affinity" (include "stocktake.overlay" (list $all.affinity $own.affinity) | fromJson)
  "tolerations" (concat ($all.tolerations | default list) ($own.tolerations | default list))
  "topologySpreadConstraints" (coalesce $own.topologySpreadConstraints $all.topologySpreadConstraints $spec.topologySpreadConstraints)
  "priorityClassName" (coalesce $own.priorityClassName $all.priorityClassName)
  "volumes" (concat ($spec.volumes | default list) ($all.extraVolumes | default list) ($own.extraVolumes | default list))
}}{{ if $value }}{{ $_ := set $spec $field $value }}{{ else }}{{ $_ := unset $spec $field }}{{ end }}{{ end -}}
metadata:
  labels: {{ include "stocktake.overlay" (list $all.podLabels $own.podLabels $pod.labels) }}
  annotations: {{ include "stocktake.overlay" (list $all.podAnnotations $own.podAnnotations $pod.annotations) }}
spec: {{- set $spec "enableServiceLinks" false | toYaml | nindent 2 }}
{{- end -}}

{{/* The pod of a command that runs once. Takes root, component and args, and perhaps configMap. */}}
{{- define "stocktake.commandPod" -}}
labels: {{- include "stocktake.labels" (list .root .component) | nindent 2 }}
# A sidecar would keep it from ever finishing.
annotations:
  {{- range $key, $_ := .root.Values.podAnnotations }}
  {{- if hasSuffix "inject" $key }}
  {{ quote $key }}: null
  {{- end }}
  {{- end }}
spec:
  serviceAccountName: {{ include "stocktake.name" .root }}-{{ .component }}
  restartPolicy: Never
  {{- with .configMap }}
  volumes: [{ name: plan, configMap: { name: {{ . }} } }]
  {{- end }}
container:
  name: {{ .component }}
  {{- include "stocktake.image" .root | nindent 2 }}
  args: {{ toJson .args }}
  resources: {{ toJson .root.Values.webhook.resources }}
  {{- if .configMap }}
  volumeMounts: [{ name: plan, mountPath: /plan, readOnly: true }]
  {{- end }}
{{- end -}}
