apiVersion: stocktake.dev/v1alpha1
kind: WorkloadParser
metadata:
  name: spark-application
spec:
  target: { group: sparkoperator.k8s.io, kind: SparkApplication }
  primaryComponent: executor
  components:
    - forEach: "{'driver': spec.?driver.orValue({})}"
      defaultReplicas: 1
      # Spark asks for the heap plus an overhead: 10% of it, or 40% outside the JVM, and at least 384 MiB.
      podSpec: &pod >-
        cel.bind(heap, jvmMebibytes(item.?memory.orValue('1g'), 'm'),
        cel.bind(factor, double(spec.?memoryOverheadFactor.orValue(spec.?type.orValue('') in ['Python', 'R'] ? 0.4 : 0.1)),
        cel.bind(memory, string(heap + jvmMebibytes(item.?memoryOverhead.orValue(max(int(double(heap) * factor), 384)), 'm')) + 'Mi',
        merge(item.?template.?spec, {
          'initContainers': item.?initContainers,
          'containers': item.?sidecars.orValue([]) + [dyn({
            'name': 'spark-kubernetes-' + key,
            'resources': {
              'requests': {'cpu': item.?coreRequest.or(item.?cores).orValue(1), 'memory': memory},
              'limits': merge(
                {
                  'cpu': item.?coreLimit,
                  'memory': has(item.memoryLimit) ? string(jvmMebibytes(item.memoryLimit, 'm')) + 'Mi' : memory
                },
                has(item.gpu) ? dyn({item.gpu.name: item.gpu.quantity}) : dyn(null))
            }
          })]
        }))))
      nodeSelector: &nodeSelector merge(spec.?nodeSelector, item.?nodeSelector)
      tolerations: /tolerations
      affinity: /affinity
    - forEach: "{'executor': spec.?executor.orValue({})}"
      replicas: /instances
      effectiveReplicas: >-
        spec.?dynamicAllocation.?enabled.orValue(false)
        ? max(item.?instances.orValue(0), max(
          spec.dynamicAllocation.?initialExecutors.orValue(0),
          spec.dynamicAllocation.?minExecutors.orValue(0)))
        : item.?instances.orValue(1)
      podSpec: *pod
      nodeSelector: *nodeSelector
      tolerations: /tolerations
      affinity: /affinity
  notes:
    - Sizes set in sparkConf are not counted. With dynamic allocation, the count is the initial one.
