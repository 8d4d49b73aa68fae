apiVersion: stocktake.dev/v1alpha1
kind: WorkloadParser
metadata:
  name: spark-application
  annotations:
    stocktake.dev/source: >-
      kubeflow/spark-operator api/v1beta2/defaults.go, api/v1beta2/sparkapplication_types.go,
      internal/controller/sparkapplication/submission.go, internal/webhook/sparkpod_defaulter.go;
      apache/spark
      resource-managers/kubernetes/core/src/main/scala/org/apache/spark/deploy/k8s/features/BasicDriverFeatureStep.scala,
      resource-managers/kubernetes/core/src/main/scala/org/apache/spark/deploy/k8s/features/BasicExecutorFeatureStep.scala,
      resource-managers/kubernetes/core/src/main/scala/org/apache/spark/deploy/k8s/KubernetesUtils.scala,
      core/src/main/scala/org/apache/spark/resource/ResourceProfile.scala,
      core/src/main/scala/org/apache/spark/scheduler/cluster/SchedulerBackendUtils.scala
    stocktake.dev/assumes: Spark is 3.3 or later, the webhook is on, `type` matches the main file, and spark-defaults.conf sets no sizes.
spec:
  target: { group: sparkoperator.k8s.io, kind: SparkApplication }
  primaryComponent: executor
  variables:
    - name: stated
      expression: withPrefix(spec.?sparkConf.orValue({}), 'spark.')
    - name: conf
      expression: fromEntries(vars.stated.filter(k, !withheld(vars.stated[k])).map(k, [k, vars.stated[k]]))
    # The operator passes these fields on only when their own `enabled` is true.
    - name: allocation
      expression: >-
        spec.?dynamicAllocation.?enabled.orValue(false) ? spec.dynamicAllocation : dyn({})
    - name: bounds
      expression: merge(withPrefix(vars.conf, 'dynamicAllocation.'), vars.allocation)
    - name: dynamic
      expression: string(vars.bounds.?enabled.orValue(false)).lowerAscii() == 'true'
    # The webhook's default of 1 also applies when only sparkConf turns dynamic allocation on.
    - name: instances
      expression: >-
        int(spec.?executor.?instances.or(vars.conf[?'executor.instances'])
          .orValue(size(vars.allocation) > 0 ? 0 : 1))
    - name: executors
      expression: >-
        vars.dynamic
        ? max([vars.instances, int(vars.bounds.?initialExecutors.orValue(0)), int(vars.bounds.?minExecutors.orValue(0))])
        : vars.instances
    # Unlike the other fields, memoryOverheadFactor loses to sparkConf.
    - name: overheadFactor
      expression: >-
        vars.conf[?'kubernetes.memoryOverheadFactor'].orValue(
          spec.?memoryOverheadFactor.orValue('') != '' ? spec.memoryOverheadFactor
          : dyn(spec.?type.orValue('') in ['Python', 'R'] ? 0.4 : 0.1))
    - name: offHeap
      expression: >-
        string(vars.conf[?'memory.offHeap.enabled'].orValue(false)).lowerAscii() == 'true'
        ? jvmMebibytes(vars.conf[?'memory.offHeap.size'].orValue(0), 'b') : 0
    - name: pyspark
      expression: >-
        spec.?type.orValue('') == 'Python' ? jvmMebibytes(vars.conf[?'executor.pyspark.memory'].orValue(0), 'm') : 0
  components:
    - forEach: "{'driver': spec.?driver.orValue({})}"
      defaultReplicas: 1
      variables: &variables
        - name: own
          expression: withPrefix(vars.conf, key + '.')
        - name: kube
          expression: withPrefix(vars.conf, 'kubernetes.' + key + '.')
        - name: heap
          expression: jvmMebibytes(item.?memory.or(vars.own.?memory).orValue('1g'), 'm')
        # Spark 4 made the floor a setting.
        - name: leastOverhead
          expression: >-
            string(spec.?sparkVersion.orValue('')).matches('^v?[23]([.]|$)') ? 384
            : jvmMebibytes(vars.own.?minMemoryOverhead.orValue(384), 'm')
        - name: overhead
          expression: >-
            jvmMebibytes(item.?memoryOverhead.or(vars.own.?memoryOverhead).orValue(max(
              int(double(vars.heap) * double(vars.own.?memoryOverheadFactor.orValue(vars.overheadFactor))),
              vars.leastOverhead)), 'm')
        - name: memory
          expression: >-
            string(vars.heap + vars.overhead + (key == 'executor' ? vars.offHeap + vars.pyspark : 0)) + 'Mi'
        # The webhook only swaps the unit: 1.5g is 1.5Gi, and a bare number is bytes.
        - name: memoryLimit
          expression: >-
            cel.bind(limit, string(item.?memoryLimit.orValue(vars.memory)),
              limit.matches('(?i)[kmgtp]b?$') ? limit.upperAscii().split('B')[0] + 'i' : limit)
        - name: devices
          expression: >-
            cel.bind(asked, withPrefix(vars.own, 'resource.'), fromEntries(
              asked.filter(k, k.endsWith('.amount')).map(k, k.split('.')[0])
                .filter(name, (name + '.vendor') in asked && int(asked[name + '.amount']) > 0)
                .map(name, [asked[name + '.vendor'] + '/' + name, asked[name + '.amount']])))
        - name: gpu
          expression: >-
            item.?gpu.?name.orValue('') != '' && item.?gpu.?quantity.orValue(0) > 0
            ? dyn({item.gpu.name: item.gpu.quantity}) : dyn({})
        - name: template
          expression: item.?template.?spec.orValue({})
        # Spark takes over the template's first container when none has the usual name.
        - name: main
          expression: >-
            cel.bind(usual, 'spark-kubernetes-' + key,
            cel.bind(names, vars.template.?containers.orValue([]).map(c, c.?name.orValue('')),
              size(names) == 0 || usual in names ? usual : names[0]))
        - name: containers
          expression: >-
            merge(vars.template.?containers, [{
              'name': vars.main,
              'resources': {
                'requests': {
                  'cpu': item.?coreRequest.or(vars.kube[?'request.cores']).or(item.?cores).or(vars.own.?cores).orValue(1),
                  'memory': vars.memory
                },
                'limits': merge(
                  {'cpu': item.?coreLimit.or(vars.kube[?'limit.cores']), 'memory': vars.memoryLimit},
                  merge(vars.devices, vars.gpu))
              }
            }])
      # The webhook adds a container only if the template lacks it, and never merges the two.
      podSpec: &pod >-
        cel.bind(init, vars.template.?initContainers.orValue([]),
        merge(fromEntries(vars.template.filter(k, !(k in ['containers', 'initContainers', 'tolerations'])).map(k, [k, vars.template[k]])), {
          'containers': vars.containers + item.?sidecars.orValue([])
            .filter(c, !vars.containers.exists(had, had.name == c.?name.orValue(''))),
          'initContainers': init + item.?initContainers.orValue([])
            .filter(c, !init.exists(had, had.?name.orValue('') == c.?name.orValue(''))),
          'tolerations': vars.template.?tolerations.orValue([]) + item.?tolerations.orValue([]),
          'nodeSelector': merge(
            merge(withPrefix(vars.conf, 'kubernetes.node.selector.'), spec.?nodeSelector),
            merge(withPrefix(vars.kube, 'node.selector.'), item.?nodeSelector))
        }))
      affinity: /affinity
    - forEach: "{'executor': spec.?executor.orValue({})}"
      replicas: /instances
      effectiveReplicas: vars.executors
      variables: *variables
      podSpec: *pod
      affinity: /affinity
      follow:
        - when: vars.dynamic
          path: >-
            ['minExecutors', 'initialExecutors', 'maxExecutors'].filter(bound, bound in vars.bounds).map(bound,
              (bound in vars.allocation ? '/spec/dynamicAllocation/' : '/spec/sparkConf/spark.dynamicAllocation.') + bound)
  keepWhole:
    - reason: each cluster would start its own driver and run the whole application
  cautions:
    - when: 'true'
      ifDivided: true
      message: Each cluster starts its own driver and runs the whole application. A share of 0 is refused, as spec.executor.instances must be at least 1.
    - when: vars.dynamic && int(vars.bounds.?maxExecutors.orValue(-1)) != vars.executors
      message: dynamicAllocation can add executors, up to maxExecutors. The count is the initial one.
    - when: string(vars.conf[?'streaming.dynamicAllocation.enabled'].orValue(false)).lowerAscii() == 'true'
      message: spark.streaming.dynamicAllocation in sparkConf changes the number of executors, and is not read.
    - when: spec.?suspend.orValue(false)
      message: spec.suspend is true, so no pods run now. The figures are for when it resumes.
    - when: "!(spec.?mode.orValue('') in ['', 'cluster'])"
      message: spec.mode is not cluster, so the driver has no pod of its own. It is counted all the same.
    - when: >-
        ['driver', 'executor'].exists(role,
          ('kubernetes.' + role + '.podTemplateFile') in vars.stated && !spec[?role].?template.hasValue())
      message: The podTemplateFile that sparkConf names is not read. Put the template in spec.driver.template or spec.executor.template.
    # Volcano's step only adds a PodGroup.
    - when: >-
        vars.stated.exists(k, k.matches('^kubernetes[.](driver|executor)[.]pod[.]featureSteps$')
          && !(vars.stated[k] in ['', 'org.apache.spark.deploy.k8s.features.VolcanoFeatureStep']))
      message: The featureSteps in sparkConf can change the pods, and are not read.
    - when: >-
        vars.stated.exists(k, withheld(vars.stated[k]) && k.matches(
          '^(driver|executor)[.](cores|instances|memory|(minM|m)emoryOverhead(Factor)?|pyspark[.]memory|resource[.].*[.](amount|vendor))$'
          + '|^kubernetes[.](memoryOverheadFactor$|.*node[.]selector[.]|.*[.]cores$)'
          + '|^memory[.]offHeap[.]|^dynamicAllocation[.](enabled|.*Executors)$'))
      message: A size, count or node selector in sparkConf is not a plain value, and is left out.
