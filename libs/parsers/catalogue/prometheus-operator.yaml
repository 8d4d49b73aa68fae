apiVersion: stocktake.dev/v1alpha1
kind: WorkloadParser
metadata:
  name: prometheus
spec:
  target: { group: monitoring.coreos.com, kind: Prometheus }
  # The scale subresource writes shards, but a cluster with only some shards would miss targets.
  replicas: /spec/replicas
  defaultReplicas: 1
  pods:
    - name: shard
      count: /spec/shards
      podSpec: "{'containers': spec.?containers, 'initContainers': spec.?initContainers}"
      resources: /spec/resources
      operatorResources: "{'limits': {'cpu': '10m', 'memory': '50Mi'}}"
      nodeSelector: /spec/nodeSelector
      tolerations: /spec/tolerations
      affinity: /spec/affinity
  notes:
    - The 10m of CPU and 50Mi for config-reloader are the operator's defaults, and can be configured.
---
apiVersion: stocktake.dev/v1alpha1
kind: WorkloadParser
metadata:
  name: alertmanager
spec:
  target: { group: monitoring.coreos.com, kind: Alertmanager }
  replicas: /spec/replicas
  defaultReplicas: 1
  podSpec: "{'containers': spec.?containers, 'initContainers': spec.?initContainers}"
  resources: "merge({'requests': {'memory': '200Mi'}}, spec.?resources)"
  operatorResources: "{'limits': {'cpu': '10m', 'memory': '50Mi'}}"
  nodeSelector: /spec/nodeSelector
  tolerations: /spec/tolerations
  affinity: /spec/affinity
  notes:
    - The 10m of CPU and 50Mi for config-reloader are the operator's defaults, and can be configured.
