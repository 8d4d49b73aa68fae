{{- $hooks := (include "stocktake.hooks" . | fromYaml).hooks }}
{{- if $hooks }}
{{- $component := list . "webhook" }}
{{- $name := printf "%s-webhook" (include "stocktake.name" .) }}
{{- $settings := .Values.webhook }}
{{- $host := printf "%s.%s.svc" $name .Release.Namespace }}
{{- if $settings.url }}{{ $host = (urlParse $settings.url).hostname }}{{ end }}
{{- $isAddress := regexMatch "^[0-9.]+$|:" $host }}
{{- $caBundle := "" }}
apiVersion: v1
kind: Service
metadata: {{- include "stocktake.metadata" $component | nindent 2 }}
spec:
  selector: {{- include "stocktake.selector" $component | nindent 4 }}
  ports:
    - { name: webhook, port: 443, targetPort: webhook }
{{- if $settings.certManager.enabled }}
{{- if not $settings.certManager.issuerRef }}
---
apiVersion: cert-manager.io/v1
kind: Issuer
metadata: {{- include "stocktake.metadata" $component | nindent 2 }}
spec:
  selfSigned: {}
{{- end }}
---
apiVersion: cert-manager.io/v1
kind: Certificate
metadata: {{- include "stocktake.metadata" $component | nindent 2 }}
spec:
  secretName: {{ $name }}
  {{ ternary "ipAddresses" "dnsNames" $isAddress }}: [{{ quote $host }}]
  issuerRef: {{ $settings.certManager.issuerRef | default (dict "name" $name) | toJson }}
{{- else }}
{{- $kept := lookup "v1" "Secret" .Release.Namespace $name }}
{{- $data := $kept.data }}
{{- if ne (dig "metadata" "annotations" "stocktake.dev/host" "" $kept) $host }}
{{- $ca := genCA (printf "%s-ca" $name) 3650 }}
{{- $issued := genSignedCert $name (ternary (list $host) list $isAddress) (ternary list (list $host) $isAddress) 3650 $ca }}
{{- $data = dict "ca.crt" (b64enc $ca.Cert) "tls.crt" (b64enc $issued.Cert) "tls.key" (b64enc $issued.Key) }}
{{- end }}
{{- $caBundle = get $data "ca.crt" }}
---
apiVersion: v1
kind: Secret
type: kubernetes.io/tls
metadata: {{- include "stocktake.metadata" $component | nindent 2 }}
  annotations: { stocktake.dev/host: {{ quote $host }} }
data: {{- toYaml $data | nindent 2 }}
{{- end }}
{{- range $type, $kind := dict "mutate" "Mutating" "validate" "Validating" }}
{{- $ofType := list }}
{{- range $hooks }}{{ if has $type .types }}{{ $ofType = append $ofType . }}{{ end }}{{ end }}
{{- if $ofType }}
---
apiVersion: admissionregistration.k8s.io/v1
kind: {{ $kind }}WebhookConfiguration
metadata:
  name: {{ $name }}.{{ $.Release.Namespace }}
  labels: {{- include "stocktake.labels" $component | nindent 4 }}
  {{- if $settings.certManager.enabled }}
  annotations: { cert-manager.io/inject-ca-from: {{ $.Release.Namespace }}/{{ $name }} }
  {{- end }}
webhooks:
  {{- range $ofType }}
  - name: {{ .controller }}.{{ $type }}.stocktake.dev
    admissionReviewVersions: [v1]
    sideEffects: None
    failurePolicy: {{ $settings.failurePolicy }}
    clientConfig:
      {{- if $settings.url }}
      url: {{ printf "%s/%s/%s" (trimSuffix "/" $settings.url) $type .controller | quote }}
      {{- else }}
      service: { name: {{ $name }}, namespace: {{ quote $.Release.Namespace }}, path: /{{ $type }}/{{ .controller }} }
      {{- end }}
      {{- with $caBundle }}
      caBundle: {{ . }}
      {{- end }}
    rules:
      - apiGroups: [{{ quote .group }}]
        apiVersions: [{{ quote .version }}]
        resources: [{{ quote .plural }}]
        operations: [CREATE, UPDATE]
    # Taking a finalizer off must work while the webhook is down.
    matchConditions:
      - { name: not-terminating, expression: '!has(object.metadata.deletionTimestamp)' }
    {{- with $.Values.namespaces }}
    namespaceSelector:
      matchExpressions:
        - { key: kubernetes.io/metadata.name, operator: In, values: {{ toJson . }} }
    {{- end }}
  {{- end }}
{{- end }}
{{- end }}
{{- end }}
