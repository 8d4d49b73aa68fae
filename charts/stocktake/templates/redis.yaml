{{- $component := list . "redis" }}
{{- $name := printf "%s-redis" (include "stocktake.name" .) }}
{{- if .Values.redis.external.url }}
apiVersion: v1
kind: Secret
metadata: {{- include "stocktake.metadata" $component | nindent 2 }}
data:
  url: {{ b64enc .Values.redis.external.url }}
{{- else if include "stocktake.hasBundledRedis" . }}
{{- $kept := dig "data" "password" "" (lookup "v1" "Secret" .Release.Namespace $name) | b64dec }}
{{- $password := .Values.redis.password | default $kept | default (randAlphaNum 32) }}
apiVersion: v1
kind: Secret
metadata: {{- include "stocktake.metadata" $component | nindent 2 }}
data:
  password: {{ b64enc $password }}
  redis.conf: {{ printf "requirepass %q\n" $password | b64enc }}
---
apiVersion: v1
kind: Service
metadata: {{- include "stocktake.metadata" $component | nindent 2 }}
spec:
  selector: {{- include "stocktake.selector" $component | nindent 4 }}
  ports:
    - { name: redis, port: 6379, targetPort: redis }
---
apiVersion: apps/v1
kind: Deployment
metadata: {{- include "stocktake.metadata" $component | nindent 2 }}
spec:
  replicas: 1
  # Two at once would split the queue. It keeps nothing on disk: the watcher fills it again.
  strategy: { type: Recreate }
  selector:
    matchLabels: {{- include "stocktake.selector" $component | nindent 6 }}
  template:
    metadata:
      labels: {{- include "stocktake.selector" $component | nindent 8 }}
      annotations:
        stocktake.dev/settings: {{ sha256sum .Values.redis.password | quote }}
        {{- with .Values.podAnnotations }}{{ toYaml . | nindent 8 }}{{ end }}
    spec:
      automountServiceAccountToken: false
      {{- include "stocktake.podSettings" . | nindent 6 }}
      containers:
        - name: redis
          image: {{ quote .Values.redis.image }}
          command: [redis-server, /config/redis.conf]
          args: [--bind, 0.0.0.0, --port, '6379', --save, '', --maxmemory, {{ quote .Values.redis.maxMemory }}, --maxmemory-policy, noeviction]
          ports:
            - { name: redis, containerPort: 6379 }
          readinessProbe: { tcpSocket: { port: redis }, periodSeconds: 2 }
          livenessProbe: { tcpSocket: { port: redis }, failureThreshold: 6 }
          resources: {{- toYaml .Values.redis.resources | nindent 12 }}
          {{- include "stocktake.containerSecurity" . | nindent 10 }}
          volumeMounts:
            - { name: config, mountPath: /config, readOnly: true }
      volumes:
        - { name: config, secret: { secretName: {{ $name }} } }
{{- if .Values.redis.networkPolicy }}
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata: {{- include "stocktake.metadata" $component | nindent 2 }}
spec:
  podSelector:
    matchLabels: {{- include "stocktake.selector" $component | nindent 6 }}
  policyTypes: [Ingress]
  ingress:
    - ports: [{ port: 6379 }]
      from:
        - podSelector:
            matchLabels: {{- include "stocktake.releaseSelector" . | nindent 14 }}
            matchExpressions:
              - { key: app.kubernetes.io/component, operator: In, values: [watcher, worker, status-writer] }
        {{- if .Values.worker.keda.enabled }}
        - namespaceSelector:
            matchLabels: { kubernetes.io/metadata.name: {{ quote .Values.worker.keda.namespace }} }
        {{- end }}
{{- end }}
{{- end }}
