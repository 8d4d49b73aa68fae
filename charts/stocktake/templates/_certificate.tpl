{{- define "stocktake.webhookHost" -}}
{{- with .Values.webhook.url }}{{ (urlParse .).hostname }}{{ else }}{{ include "stocktake.name" . }}-webhook.{{ .Release.Namespace }}.svc{{ end -}}
{{- end -}}

{{/* What the certificate was made for. When it changes, so does the certificate. */}}
{{- define "stocktake.certificateFor" -}}
stocktake.dev/host: {{ include "stocktake.webhookHost" . | quote }}
stocktake.dev/revision: {{ .Values.webhook.certificateRevision | default "" | toString | quote }}
{{- end -}}

{{/* The bundle that the API server has now, which outlives a deleted Secret. */}}
{{- define "stocktake.trustedNow" -}}
{{- $bundle := "" -}}
{{- range list "Mutating" "Validating" -}}
{{- $name := printf "%s-webhook.%s" (include "stocktake.name" $) $.Release.Namespace -}}
{{- range (lookup "admissionregistration.k8s.io/v1" (printf "%sWebhookConfiguration" .) "" $name).webhooks }}{{ $bundle = .clientConfig.caBundle | default $bundle }}{{ end -}}
{{- end -}}
{{- $bundle -}}
{{- end -}}

{{/*
The Secret's data, or nothing where cert-manager or the provision Job makes it. A new bundle also
holds the authority before it, which the pods go on using for a while.
*/}}
{{- define "stocktake.certificate" -}}
{{- /* Made once, and kept where every template sees the same one. */ -}}
{{- if not (hasKey .Values "madeCertificate") -}}
  {{- $data := dict -}}
  {{- if and (not .Values.webhook.certManager.enabled) (include "stocktake.seesCluster" .) -}}
    {{- $name := printf "%s-webhook" (include "stocktake.name" .) -}}
    {{- $kept := lookup "v1" "Secret" .Release.Namespace $name -}}
    {{- $data = $kept.data -}}
    {{- $isCurrent := not (empty $data) -}}
    {{- range $key, $value := include "stocktake.certificateFor" . | fromYaml -}}
      {{- if ne (dig "metadata" "annotations" $key "" $kept) $value }}{{ $isCurrent = false }}{{ end -}}
    {{- end -}}
    {{- if not $isCurrent -}}
      {{- $host := include "stocktake.webhookHost" . -}}
      {{- $isAddress := regexMatch "^[0-9.]+$|:" $host -}}
      {{- $ca := genCA (printf "%s-ca" $name) 3650 -}}
      {{- $issued := genSignedCert $name (ternary (list $host) list $isAddress) (ternary list (list $host) $isAddress) 3650 $ca -}}
      {{- $earlier := dig "data" "ca.crt" "" $kept | default (include "stocktake.trustedNow" .) | b64dec | regexFind "(?s)-----BEGIN.+?END CERTIFICATE-----" -}}
      {{- $data = dict "ca.crt" (print $ca.Cert $earlier | b64enc) "tls.crt" (b64enc $issued.Cert) "tls.key" (b64enc $issued.Key) -}}
    {{- end -}}
  {{- end -}}
  {{- $_ := set .Values "madeCertificate" $data -}}
{{- end -}}
{{- toYaml .Values.madeCertificate -}}
{{- end -}}

{{/* How the API server reaches a path of the webhook. Takes a list: the root context and the path. */}}
{{- define "stocktake.clientConfig" -}}
{{- $root := first . -}}
{{- with $root.Values.webhook.url }}
url: {{ print (trimSuffix "/" .) (last $) | quote }}
{{- else }}
service: { name: {{ include "stocktake.name" $root }}-webhook, namespace: {{ quote $root.Release.Namespace }}, path: {{ last . }} }
{{- end }}
{{- with get (include "stocktake.certificate" $root | fromYaml) "ca.crt" }}
caBundle: {{ . }}
{{- end }}
{{- end -}}

{{- define "stocktake.caInjection" -}}
{{- if .Values.webhook.certManager.enabled -}}
cert-manager.io/inject-ca-from: {{ .Release.Namespace }}/{{ include "stocktake.name" . }}-webhook
{{- end -}}
{{- end -}}

{{/* The Job fills a Secret of another type, and a Secret's type cannot change. */}}
{{- define "stocktake.certificateSecret" -}}
{{ include "stocktake.name" . }}-webhook{{ if not (or .Values.webhook.certManager.enabled (include "stocktake.seesCluster" .)) }}-tls{{ end }}
{{- end -}}
