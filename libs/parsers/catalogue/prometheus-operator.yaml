apiVersion: stocktake.dev/v1alpha1
kind: WorkloadParser
metadata:
  name: prometheus
  annotations:
    stocktake.dev/source: prometheus-operator/prometheus-operator pkg/prometheus/server/statefulset.go, pkg/prometheus/common.go, pkg/k8s/merge.go, cmd/operator/main.go, pkg/prometheus/operator.go
    stocktake.dev/assumes: config-reloader has the operator's default 10m of CPU and 50Mi.
spec:
  target: { group: monitoring.coreos.com, kind: Prometheus }
  autoscaled: /spec/shards
  variables:
    - name: reloader
      expression: "{'requests': {'cpu': '10m', 'memory': '50Mi'}, 'limits': {'cpu': '10m', 'memory': '50Mi'}}"
    - name: containers
      expression: >-
        [{'name': 'prometheus', 'resources': spec.?resources.orValue({})},
        {'name': 'config-reloader', 'resources': vars.reloader}]
        + (has(spec.thanos) ? [{'name': 'thanos-sidecar', 'resources': spec.thanos.?resources.orValue({})}] : [])
    # A container with the name of one of the operator's is a patch to it.
    - name: pod
      expression: >-
        {'containers': merge(vars.containers, spec.?containers),
        'initContainers': merge([{'name': 'init-config-reloader', 'resources': vars.reloader}], spec.?initContainers)}
  # The scale subresource writes shards, but a cluster with only some shards would miss targets.
  replicas: /spec/replicas
  readyReplicas: >-
    cel.bind(shards, object.status.?shardStatuses.orValue([]),
    size(shards) < max(spec.?shards.orValue(1), 1) ? 0 : 0 - max(shards.map(s, 0 - s.availableReplicas)))
  defaultReplicas: 1
  pods:
    - name: shard
      count: max(spec.?shards.orValue(1), 1)
      podSpec: vars.pod
      nodeSelector: /spec/nodeSelector
      tolerations: /spec/tolerations
      affinity: /spec/affinity
      podLabels: >-
        merge(spec.?podMetadata.?labels, {
        'app.kubernetes.io/name': 'prometheus',
        'app.kubernetes.io/managed-by': 'prometheus-operator',
        'app.kubernetes.io/instance': object.metadata.name,
        'operator.prometheus.io/name': object.metadata.name,
        'prometheus': object.metadata.name})
  cautions:
    - when: spec.?paused.orValue(false)
      ifDivided: true
      message: spec.paused is true, so the operator does not act on a cluster's share.
    - when: spec.?storage.?volumeClaimTemplate.hasValue() && !has(spec.storage.emptyDir) && !has(spec.storage.ephemeral)
      ifSplit: true
      message: Volumes from spec.storage.volumeClaimTemplate stay behind when a replica moves to another cluster.
    - when: spec.?shardingStrategy.?mode.orValue('') == 'Topology'
      message: spec.shardingStrategy ties each shard to a zone, which the reported node selector leaves out.
---
apiVersion: stocktake.dev/v1alpha1
kind: WorkloadParser
metadata:
  name: prometheus-agent
  annotations:
    stocktake.dev/once-inferred: 'true'
    stocktake.dev/source: prometheus-operator/prometheus-operator pkg/prometheus/agent/statefulset.go, pkg/prometheus/agent/daemonset.go, pkg/prometheus/common.go, pkg/k8s/merge.go, cmd/operator/main.go, pkg/prometheus/operator.go
    stocktake.dev/assumes: config-reloader has the operator's default 10m of CPU and 50Mi.
spec:
  target: { group: monitoring.coreos.com, kind: PrometheusAgent }
  autoscaled: /spec/shards
  variables:
    - name: reloader
      expression: "{'requests': {'cpu': '10m', 'memory': '50Mi'}, 'limits': {'cpu': '10m', 'memory': '50Mi'}}"
    - name: containers
      expression: >-
        [{'name': 'prometheus', 'resources': spec.?resources.orValue({})},
        {'name': 'config-reloader', 'resources': vars.reloader}]
    # A container with the name of one of the operator's is a patch to it.
    - name: pod
      expression: >-
        {'containers': merge(vars.containers, spec.?containers),
        'initContainers': merge([{'name': 'init-config-reloader', 'resources': vars.reloader}], spec.?initContainers)}
  components:
    - name: agent
      when: spec.?mode.orValue('') != 'DaemonSet'
      # The scale subresource writes shards, but a cluster with only some shards would miss targets.
      replicas: /spec/replicas
      readyReplicas: >-
        cel.bind(shards, object.status.?shardStatuses.orValue([]),
        size(shards) < max(spec.?shards.orValue(1), 1) ? 0 : 0 - max(shards.map(s, 0 - s.availableReplicas)))
      defaultReplicas: 1
      pods:
        - name: shard
          count: max(spec.?shards.orValue(1), 1)
          podSpec: vars.pod
          nodeSelector: /spec/nodeSelector
          tolerations: /spec/tolerations
          affinity: /spec/affinity
          podLabels: >-
            merge(spec.?podMetadata.?labels, {
            'app.kubernetes.io/name': 'prometheus-agent',
            'app.kubernetes.io/managed-by': 'prometheus-operator',
            'app.kubernetes.io/instance': object.metadata.name,
            'operator.prometheus.io/name': object.metadata.name})
    - name: daemon
      when: spec.?mode.orValue('') == 'DaemonSet'
      podSpec: vars.pod
      nodeSelector: /spec/nodeSelector
      tolerations: /spec/tolerations
      affinity: /spec/affinity
  cautions:
    - when: spec.?paused.orValue(false)
      ifDivided: true
      message: spec.paused is true, so the operator does not act on a cluster's share.
    - when: spec.?storage.?volumeClaimTemplate.hasValue() && !has(spec.storage.emptyDir) && !has(spec.storage.ephemeral)
      ifSplit: true
      message: Volumes from spec.storage.volumeClaimTemplate stay behind when a replica moves to another cluster.
    - when: spec.?shardingStrategy.?mode.orValue('') == 'Topology'
      message: spec.shardingStrategy ties each shard to a zone, which the reported node selector leaves out.
---
apiVersion: stocktake.dev/v1alpha1
kind: WorkloadParser
metadata:
  name: alertmanager
  annotations:
    stocktake.dev/source: prometheus-operator/prometheus-operator pkg/alertmanager/statefulset.go, pkg/k8s/merge.go, cmd/operator/main.go, pkg/operator/statefulset_reporter.go
    stocktake.dev/assumes: config-reloader has the operator's default 10m of CPU and 50Mi.
spec:
  target: { group: monitoring.coreos.com, kind: Alertmanager }
  variables:
    - name: reloader
      expression: "{'requests': {'cpu': '10m', 'memory': '50Mi'}, 'limits': {'cpu': '10m', 'memory': '50Mi'}}"
    - name: containers
      expression: >-
        [{'name': 'alertmanager', 'resources': merge({'requests': {'memory': '200Mi'}}, spec.?resources)},
        {'name': 'config-reloader', 'resources': vars.reloader}]
    # A container with the name of one of the operator's is a patch to it.
    - name: pod
      expression: >-
        {'containers': merge(vars.containers, spec.?containers),
        'initContainers': merge([{'name': 'init-config-reloader', 'resources': vars.reloader}], spec.?initContainers)}
  replicas: /spec/replicas
  readyReplicas: /status/availableReplicas
  defaultReplicas: 1
  podSpec: vars.pod
  nodeSelector: /spec/nodeSelector
  tolerations: /spec/tolerations
  affinity: /spec/affinity
  podLabels: >-
    merge(spec.?podMetadata.?labels, {
    'app.kubernetes.io/name': 'alertmanager',
    'app.kubernetes.io/managed-by': 'prometheus-operator',
    'app.kubernetes.io/instance': object.metadata.name,
    'alertmanager': object.metadata.name})
  keepWhole:
    - reason: its replicas find only the peers in their own cluster, so the parts would not share silences and would each send an alert
  cautions:
    - when: spec.?paused.orValue(false)
      ifDivided: true
      message: spec.paused is true, so the operator does not act on a cluster's share.
    - when: spec.?storage.?volumeClaimTemplate.hasValue() && !has(spec.storage.emptyDir) && !has(spec.storage.ephemeral)
      ifSplit: true
      message: Volumes from spec.storage.volumeClaimTemplate stay behind when a replica moves to another cluster.
    - when: '!spec.?forceEnableClusterMode.orValue(false)'
      ifDivided: true
      message: A share of 1 turns gossip off in that cluster, unless spec.forceEnableClusterMode is true.
---
apiVersion: stocktake.dev/v1alpha1
kind: WorkloadParser
metadata:
  name: thanos-ruler
  annotations:
    stocktake.dev/source: prometheus-operator/prometheus-operator pkg/thanos/statefulset.go, pkg/k8s/merge.go, cmd/operator/main.go, pkg/operator/statefulset_reporter.go
    stocktake.dev/assumes: config-reloader has the operator's default 10m of CPU and 50Mi.
spec:
  target: { group: monitoring.coreos.com, kind: ThanosRuler }
  variables:
    - name: reloader
      expression: "{'requests': {'cpu': '10m', 'memory': '50Mi'}, 'limits': {'cpu': '10m', 'memory': '50Mi'}}"
    - name: containers
      expression: >-
        [{'name': 'thanos-ruler', 'resources': merge({'requests': {'memory': '200Mi'}}, spec.?resources)},
        {'name': 'config-reloader', 'resources': vars.reloader}]
    # A container with the name of one of the operator's is a patch to it.
    - name: pod
      expression: >-
        {'containers': merge(vars.containers, spec.?containers),
        'initContainers': spec.?initContainers}
  # Every replica evaluates every rule, and knows nothing of the others.
  replicas: /spec/replicas
  readyReplicas: /status/availableReplicas
  defaultReplicas: 1
  podSpec: vars.pod
  nodeSelector: /spec/nodeSelector
  tolerations: /spec/tolerations
  affinity: /spec/affinity
  podLabels: >-
    merge(spec.?podMetadata.?labels, {
    'app.kubernetes.io/name': 'thanos-ruler',
    'app.kubernetes.io/managed-by': 'prometheus-operator',
    'app.kubernetes.io/instance': object.metadata.name,
    'thanos-ruler': object.metadata.name})
  cautions:
    - when: spec.?paused.orValue(false)
      ifDivided: true
      message: spec.paused is true, so the operator does not act on a cluster's share.
    - when: spec.?storage.?volumeClaimTemplate.hasValue() && !has(spec.storage.emptyDir) && !has(spec.storage.ephemeral)
      ifSplit: true
      message: Volumes from spec.storage.volumeClaimTemplate stay behind when a replica moves to another cluster.
