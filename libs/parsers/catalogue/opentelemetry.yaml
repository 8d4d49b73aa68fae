apiVersion: stocktake.dev/v1alpha1
kind: WorkloadParser
metadata:
  name: opentelemetry-collector
  annotations:
    stocktake.dev/once-inferred: 'true'
    stocktake.dev/source: open-telemetry/opentelemetry-operator internal/manifests/collector/collector.go, internal/manifests/collector/deployment.go, internal/manifests/manifestutils/replicas.go, internal/webhook/collector_webhook.go, internal/webhook/collector_conversion.go, internal/status/collector/collector.go
spec:
  target: { group: opentelemetry.io, kind: OpenTelemetryCollector, versions: [v1alpha1, v1beta1] }
  variables:
    - name: mode
      expression: spec.?mode.orValue('deployment')
    - name: counted
      expression: vars.mode != 'daemonset' && vars.mode != 'sidecar'
    # v1alpha1 also takes the autoscaler's range at the top of spec.
    - name: floor
      expression: spec.?autoscaler.?minReplicas.orValue(spec.?minReplicas.orValue(0))
    - name: autoscaled
      expression: vars.counted && (vars.floor > 0 || spec.?autoscaler.?maxReplicas.hasValue() || has(spec.maxReplicas))
    - name: allocated
      expression: spec.?targetAllocator.?enabled.orValue(false)
    - name: pod
      expression: >-
        {'containers': [{'name': 'otc-container', 'resources': spec.?resources.orValue({})}] + spec.?additionalContainers.orValue([]),
        'initContainers': spec.?initContainers}
  # A sidecar runs in other workloads' pods, so it has no component.
  components:
    - name: collector
      when: vars.counted
      replicas: /spec/replicas
      readyReplicas: >-
        int(object.status.scale.statusReplicas.split('/')[0])
      defaultReplicas: 1
      effectiveReplicas: 'vars.floor > spec.?replicas.orValue(1) ? dyn(vars.floor) : dyn(null)'
      podSpec: vars.pod
      nodeSelector: /spec/nodeSelector
      tolerations: /spec/tolerations
      affinity: /spec/affinity
      podLabels: >-
        merge(merge(object.metadata.?labels, {
        'app.kubernetes.io/managed-by': 'opentelemetry-operator',
        'app.kubernetes.io/part-of': 'opentelemetry',
        'app.kubernetes.io/component': 'opentelemetry-collector'}),
        has(object.metadata.namespace)
        ? dyn({'app.kubernetes.io/instance': object.metadata.namespace + '.' + object.metadata.name})
        : dyn(null))
      follow:
        - { path: /spec/autoscaler/minReplicas, minimum: 1 }
        - { path: /spec/autoscaler/maxReplicas, minimum: 1 }
        - { path: /spec/minReplicas, minimum: 1 }
        - { path: /spec/maxReplicas, minimum: 1 }
        - { path: /spec/podDisruptionBudget/minAvailable }
    # Named by its key, so that the collector is the primary component in this mode too.
    - forEach: "vars.mode == 'daemonset' ? dyn({'collector': spec}) : dyn({})"
      podSpec: vars.pod
      nodeSelector: /nodeSelector
      tolerations: /tolerations
      affinity: /affinity
    # It has no pointer, because every cluster with a collector needs an allocator.
    - name: target-allocator
      when: vars.allocated
      effectiveReplicas: spec.targetAllocator.?replicas.orValue(1)
      resources: /spec/targetAllocator/resources
      nodeSelector: /spec/targetAllocator/nodeSelector
      tolerations: /spec/targetAllocator/tolerations
      affinity: /spec/targetAllocator/affinity
  primaryComponent: collector
  keepWhole:
    - when: vars.autoscaled
      reason: its own autoscaler sets the count in each cluster, and runs at least one replica whatever the share
    - when: vars.allocated
      reason: its collectors split the scrape targets among those in their own cluster
  cautions:
    - when: vars.autoscaled
      ifDivided: true
      message: The autoscaler's minReplicas cannot be below 1, so a share of 0 runs one replica or is refused.
    - when: vars.allocated
      ifDivided: true
      message: spec.targetAllocator runs in every cluster, and one with a share of 0 has no collector to scrape its targets.
    - when: cel.bind(least, spec.?podDisruptionBudget.?minAvailable.orValue(0), type(least) == int && least > 0)
      ifDivided: true
      message: A cluster's part of spec.podDisruptionBudget.minAvailable can equal its share, which blocks node drains there.
    - when: size(spec.?volumeClaimTemplates.orValue([])) > 0
      ifSplit: true
      message: Volumes from spec.volumeClaimTemplates stay behind when a replica moves to another cluster.
    - when: spec.?managementState.orValue('') == 'unmanaged'
      ifDivided: true
      message: spec.managementState is unmanaged, so the operator does not act on a cluster's share.
