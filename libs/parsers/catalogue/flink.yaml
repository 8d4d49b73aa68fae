apiVersion: stocktake.dev/v1alpha1
kind: WorkloadParser
metadata:
  name: flink-deployment
spec:
  target: { group: flink.apache.org, kind: FlinkDeployment }
  primaryComponent: taskManager
  components:
    - forEach: "{'jobManager': spec.?jobManager.orValue({})}"
      replicas: /replicas
      defaultReplicas: 1
      # Flink reads memory in JVM units even under resources, and sets each absent limit to the request.
      podSpec: &pod >-
        cel.bind(stated,
          size(item.?resources.orValue({})) > 0 ? item.resources : dyn({'requests': {
            'cpu': item.?resource.?cpu.orValue(null),
            'memory': item.?resource.?memory.orValue(null),
            'ephemeral-storage': item.?resource.?ephemeralStorage.orValue(null)
          }}),
        cel.bind(sides,
          [merge(stated.?limits, stated.?requests), merge(stated.?requests, stated.?limits)].map(side,
            side.?memory.orValue(null) == null ? side
            : merge(side, {'memory': string(jvmMebibytes(side.memory, 'b')) + 'Mi'})),
        merge(merge(spec.?podTemplate.?spec, item.?podTemplate.?spec), {
          'containers': [{'name': 'flink-main-container', 'resources': {'requests': sides[0], 'limits': sides[1]}}]
        })))
    - forEach: "{'taskManager': spec.?taskManager.orValue({})}"
      replicas: /replicas
      effectiveReplicas: >-
        has(item.replicas) || !spec.?job.?parallelism.hasValue() ? dyn(null)
        : cel.bind(slots,
          int(spec.?flinkConfiguration[?'taskmanager.numberOfTaskSlots']
            .or(spec.?flinkConfiguration.?taskmanager.?numberOfTaskSlots).orValue(1)),
          dyn((spec.job.parallelism + slots - 1) / slots))
      podSpec: *pod
  notes:
    - Sizes set only in flinkConfiguration are not counted. Pod templates are merged by container name.
