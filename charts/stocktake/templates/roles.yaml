{{- $name := include "stocktake.name" . }}
{{- range $role, $values := include "stocktake.roles" . | fromYaml }}
{{- $component := list $ $role }}
{{- $isWebhook := eq $role "webhook" }}
{{- $volumes := dict }}
{{- if $.Values.modules.files }}{{ $_ := set $volumes "modules" (dict "configMap" (dict "name" (printf "%s-modules" $name))) }}{{ end }}
{{- if $isWebhook }}
{{- $_ := set $volumes "certificate" (dict "secret" (dict "secretName" (printf "%s-webhook" $name))) }}
{{- else if $.Values.redis.external.caSecret }}
{{- $_ := set $volumes "redis-ca" (dict "secret" (dict "secretName" $.Values.redis.external.caSecret)) }}
{{- end }}
---
apiVersion: v1
kind: ServiceAccount
metadata: {{- include "stocktake.metadata" $component | nindent 2 }}
automountServiceAccountToken: {{ not $isWebhook }}
---
apiVersion: apps/v1
kind: Deployment
metadata: {{- include "stocktake.metadata" $component | nindent 2 }}
spec:
  {{- if not (or (dig "hpa" "enabled" false $values) (dig "keda" "enabled" false $values)) }}
  replicas: {{ int $values.replicas }}
  {{- end }}
  selector:
    matchLabels: {{- include "stocktake.selector" $component | nindent 6 }}
  template:
    metadata:
      labels: {{- include "stocktake.labels" $component | nindent 8 }}
      annotations:
        stocktake.dev/settings: {{ list $.Values.modules.files $.Values.redis.password $.Values.redis.external.url | toJson | sha256sum | quote }}
        {{- with $.Values.podAnnotations }}{{ toYaml . | nindent 8 }}{{ end }}
    spec:
      serviceAccountName: {{ $name }}-{{ $role }}
      {{- include "stocktake.podSettings" $ | nindent 6 }}
      topologySpreadConstraints:
        {{- range list "kubernetes.io/hostname" "topology.kubernetes.io/zone" }}
        - topologyKey: {{ . }}
          maxSkew: 1
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: {{- include "stocktake.selector" $component | nindent 14 }}
        {{- end }}
      containers:
        - name: {{ $role }}
          {{- include "stocktake.image" $ | nindent 10 }}
          args:
            - {{ $role }}
            {{- if $isWebhook }}
            - --webhook-address=0.0.0.0:9443
            - --cert-dir=/certificate
            {{- else if eq $role "worker" }}
            - --concurrency={{ int $values.concurrency }}
            - --reconcile-timeout={{ int $values.reconcileTimeoutSeconds }}
            {{- end }}
          env:
            {{- include "stocktake.env" $ | trim | nindent 12 }}
            {{- if not $isWebhook }}{{ include "stocktake.redisEnv" $ | trim | nindent 12 }}{{ end }}
          ports:
            - { name: metrics, containerPort: 8081 }
            {{- if $isWebhook }}
            - { name: webhook, containerPort: 9443 }
            {{- end }}
          {{- if $isWebhook }}
          # The API server must stop sending here before the pod stops listening.
          lifecycle: { preStop: { sleep: { seconds: 5 } } }
          {{- end }}
          startupProbe:
            httpGet: { path: /healthz, port: metrics }
            periodSeconds: 1
            failureThreshold: 120
          livenessProbe:
            httpGet: { path: /healthz, port: metrics }
            timeoutSeconds: 5
            failureThreshold: 6
          readinessProbe:
            httpGet: { path: /readyz, port: metrics }
            periodSeconds: 5
            timeoutSeconds: 5
          resources: {{- toYaml $values.resources | nindent 12 }}
          {{- include "stocktake.containerSecurity" $ | nindent 10 }}
      {{- with $volumes }}
          volumeMounts:
            {{- range $volume, $_ := . }}
            - { name: {{ $volume }}, mountPath: /{{ $volume }}, readOnly: true }
            {{- end }}
      volumes:
        {{- range $volume, $source := . }}
        - {{ merge (dict "name" $volume) $source | toJson }}
        {{- end }}
      {{- end }}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata: {{- include "stocktake.metadata" $component | nindent 2 }}
spec:
  maxUnavailable: 1
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels: {{- include "stocktake.selector" $component | nindent 6 }}
{{- end }}
