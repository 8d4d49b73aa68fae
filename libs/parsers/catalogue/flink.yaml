apiVersion: stocktake.dev/v1alpha1
kind: WorkloadParser
metadata:
  name: flink-deployment
  annotations:
    stocktake.dev/source: >-
      apache/flink-kubernetes-operator
      flink-kubernetes-operator/src/main/java/org/apache/flink/kubernetes/operator/config/FlinkConfigBuilder.java,
      flink-kubernetes-operator/src/main/java/org/apache/flink/kubernetes/operator/utils/FlinkUtils.java,
      flink-kubernetes-operator/src/main/java/org/apache/flink/kubernetes/operator/validation/DefaultValidator.java,
      flink-kubernetes-standalone/src/main/java/org/apache/flink/kubernetes/operator/kubeclient/decorators/InitStandaloneTaskManagerDecorator.java;
      apache/flink
      flink-kubernetes/src/main/java/org/apache/flink/kubernetes/configuration/KubernetesConfigOptions.java,
      flink-kubernetes/src/main/java/org/apache/flink/kubernetes/utils/KubernetesUtils.java,
      flink-runtime/src/main/java/org/apache/flink/runtime/util/config/memory/ProcessMemoryUtils.java
    stocktake.dev/assumes: The operator has its shipped configuration, and the job's code sets no parallelism or slot sharing groups.
spec:
  target: { group: flink.apache.org, kind: FlinkDeployment }
  primaryComponent: taskManager
  variables:
    - name: stated
      expression: dotted(spec.?flinkConfiguration.orValue({}))
    # As the operator passes it on: all text, with lists joined by semicolons.
    - name: conf
      expression: >-
        fromEntries(vars.stated.map(k, [k, flatten([vars.stated[k]])])
          .filter(entry, entry[1].all(v, type(v) in [string, int, double, bool] && !withheld(v)))
          .map(entry, [entry[0], entry[1].map(v, string(v)).join(';')]))
    - name: native
      expression: spec.?mode.orValue('native') != 'standalone'
    - name: slots
      expression: max(int(vars.conf[?'taskmanager.numberOfTaskSlots'].orValue(1)), 1)
    - name: overrides
      expression: >-
        cel.bind(option, 'pipeline.jobvertex-parallelism-overrides',
        cel.bind(byVertex, withPrefix(vars.conf, option + '.'),
          option in vars.conf
          ? vars.conf[option].split(',').map(pair, pair.split(':')[?1].orValue('').split('}')[0].trim())
          : byVertex.map(vertex, byVertex[vertex])))
    - name: highestOverride
      expression: max(vars.overrides.filter(n, n.matches('^[0-9]{1,9}$')).map(n, int(n)))
    # A stated count replaces job.parallelism.
    - name: parallelism
      expression: >-
        spec.?taskManager.?replicas.hasValue() ? spec.taskManager.replicas * vars.slots
        : spec.?job.?parallelism.orValue(0)
    # Native mode starts TaskManagers for the slots that it needs. Standalone mode runs a fixed number.
    - name: slotsNeeded
      expression: >-
        vars.native
        ? max([vars.parallelism, has(spec.job) ? vars.highestOverride : 0, int(vars.conf[?'slotmanager.number-of-slots.min'].orValue(0))])
        : spec.?taskManager.?replicas.hasValue() ? vars.parallelism
        : 'kubernetes.internal.taskmanager.replicas' in vars.conf ? int(vars.conf['kubernetes.internal.taskmanager.replicas']) * vars.slots
        : !has(spec.job) ? 1
        : vars.highestOverride > 0 ? vars.highestOverride : vars.parallelism
    - name: byName
      expression: vars.conf[?'kubernetes.operator.pod-template.merge-arrays-by-name'].orValue('').lowerAscii() == 'true'
    - name: externalResources
      expression: >-
        vars.conf[?'external-resources'].orValue('').split(';').map(name, 'external-resource.' + name.trim())
          .filter(name, vars.native && (name + '.amount') in vars.conf && (name + '.kubernetes.config-key') in vars.stated)
  components:
    - forEach: "{'jobManager': spec.?jobManager.orValue({})}"
      replicas: /replicas
      defaultReplicas: 1
      # A jobManager section has a default of its own, which beats the configuration.
      effectiveReplicas: >-
        !has(spec.jobManager) && 'kubernetes.jobmanager.replicas' in vars.conf
        ? dyn(int(vars.conf['kubernetes.jobmanager.replicas'])) : dyn(null)
      variables: &variables
        - name: kube
          expression: withPrefix(vars.conf, 'kubernetes.' + key.lowerAscii() + '.')
        - name: sizes
          expression: withPrefix(vars.conf, key.lowerAscii() + '.memory.')
        - name: resources
          expression: >-
            size(item.?resources.?requests.orValue({})) + size(item.?resources.?limits.orValue({})) > 0 ? item.resources
            : cel.bind(old, item.?resource.orValue({}),
              cel.bind(disk, old.?ephemeralStorage.orValue('') == '' ? dyn({}) : dyn({'ephemeral-storage': old.ephemeralStorage}),
              dyn({
                'requests': merge(disk, fromEntries(['cpu', 'memory'].filter(k, k in old).map(k, [k, old[k]]))),
                'limits': disk
              })))
        - name: asked
          expression: merge(vars.resources.?limits.orValue({}), vars.resources.?requests)
        - name: statedCpu
          expression: >-
            (key == 'taskManager' && vars.native ? vars.conf : dyn({}))[?'taskmanager.cpu.cores']
              .or(vars.asked.?cpu).or(vars.kube[?'cpu.amount']).or(vars.kube.?cpu).orValue(0)
        - name: millicores
          expression: >-
            milli(vars.statedCpu) > 0 ? milli(vars.statedCpu) : key == 'taskManager' ? vars.slots * 1000 : 1000
        # Flink reads memory in JVM units even under resources. 0 stands for unknown.
        - name: mebibytes
          expression: >-
            fromEntries([
              ['process', vars.asked.?memory.or(vars.sizes[?'process.size']).orValue(0)],
              ['limit', vars.resources.?requests.?memory.hasValue() ? vars.resources.?limits.?memory.orValue(0) : dyn(0)],
              ['flink', vars.sizes[?'flink.size'].orValue(0)],
              ['metaspace', vars.sizes[?'jvm-metaspace.size'].orValue('256m')],
              ['leastOverhead', vars.sizes[?'jvm-overhead.min'].orValue('192m')],
              ['mostOverhead', vars.sizes[?'jvm-overhead.max'].orValue('1g')]
            ].map(entry, [entry[0],
              string(entry[1]).matches('(?i)^[0-9]+([.][0-9]+)? ?([kmgtp]i?)?b?$') ? jvmMebibytes(string(entry[1]), 'b') : 0]))
        # The JVM's overhead is a fraction of the total that includes it.
        - name: memory
          expression: >-
            cel.bind(mib, vars.mebibytes,
            cel.bind(fraction, double(vars.sizes[?'jvm-overhead.fraction'].orValue(0.1)),
              mib.process > 0 || mib.flink == 0 ? mib.process
              : mib.flink + mib.metaspace + min(mib.mostOverhead, max(mib.leastOverhead,
                int(double(mib.flink + mib.metaspace) * fraction / (1.0 - fraction))))))
        - name: limitFactors
          expression: >-
            {
              'cpu': vars.resources.?limits.?cpu.hasValue() && milli(vars.resources.?requests.?cpu.orValue(0)) > 0
                ? double(milli(vars.resources.limits.cpu)) / double(milli(vars.resources.requests.cpu))
                : double(vars.kube[?'cpu.limit-factor'].orValue(1)),
              'memory': double(vars.kube[?'memory.limit-factor'].orValue(1))
            }
        - name: amounts
          expression: >-
            {
              'requests': {'cpu': vars.millicores, 'memory': vars.memory},
              'limits': {
                'cpu': int(double(vars.millicores) * vars.limitFactors.cpu + 0.5),
                'memory': vars.mebibytes.limit > 0 ? vars.mebibytes.limit : int(double(vars.memory) * vars.limitFactors.memory)
              }
            }
        - name: main
          expression: >-
            {'name': 'flink-main-container', 'resources': fromEntries(['requests', 'limits'].map(side, [side, fromEntries(
              vars.resources[?side].orValue({}).filter(k, k != 'memory').map(k, [k, vars.resources[side][k]])
              + vars.externalResources.filter(name, key == 'taskManager' && (name + '.kubernetes.config-key') in vars.conf)
                .map(name, [vars.conf[name + '.kubernetes.config-key'], vars.conf[name + '.amount']])
              + [['cpu', 'm'], ['memory', 'Mi']].filter(unit, vars.amounts[side][unit[0]] > 0)
                .map(unit, [unit[0], string(vars.amounts[side][unit[0]]) + unit[1]]))]))}
        - name: shared
          expression: spec.?podTemplate.?spec.orValue({})
        - name: own
          expression: item.?podTemplate.?spec.orValue({})
        # The operator merges lists by position, unless told to go by name. CEL cannot count, hence the literal.
        - name: lists
          expression: >-
            fromEntries(['containers', 'initContainers', 'tolerations'].map(field,
              cel.bind(under, vars.shared[?field].orValue([]),
              cel.bind(over, vars.own[?field].orValue([]),
              [field, size(under) == 0 || size(over) == 0 ? under + over
                : vars.byName && field != 'tolerations' ? merge(under, over)
                : [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15]
                  .filter(i, i < size(under) || i < size(over)).map(i, merge(under[?i], over[?i]))]))))
        # Maps are written `a:b,c:d`, and lists of them are joined by semicolons.
        - name: placement
          expression: >-
            fromEntries(['node-selector', 'tolerations'].map(option, [option,
              vars.kube[?option].orValue('').split(';').filter(text, text.trim() != '')
                .map(text, text.split(',').map(pair, pair.split(':').map(word, word.trim())))]))
        - name: placementIsPlain
          expression: >-
            vars.placement.all(option, flatten(vars.placement[option]).all(pair,
              size(pair) == 2 && pair.all(word, word.matches('^[-\\w./]*$'))))
      podSpec: &pod >-
        cel.bind(pod, merge(vars.shared, vars.own),
        cel.bind(maps, vars.placementIsPlain ? vars.placement : dyn({'node-selector': [], 'tolerations': []}),
        fromEntries(pod.map(k, [k, pod[k]]) + [
          ['containers', merge(vars.lists.containers, [vars.main])],
          ['initContainers', vars.lists.initContainers],
          ['nodeSelector', merge(pod.?nodeSelector, 'node-selector' in vars.kube
            ? dyn(fromEntries(flatten(maps['node-selector']))) : dyn(withPrefix(vars.kube, 'node-selector.')))],
          ['tolerations', vars.lists.tolerations + maps.tolerations.map(pairs, fromEntries(pairs.map(pair,
            pair[0].lowerAscii() == 'tolerationseconds'
            ? dyn(['tolerationSeconds', int(pair[1])]) : dyn([pair[0].lowerAscii(), pair[1]]))))]
        ])))
      cautions: &cautions
        - when: >-
            vars.memory == 0 && (has(vars.asked.memory) || vars.stated.exists(k, k.startsWith(key.lowerAscii() + '.memory.')))
          message: Memory is not counted. Give a size such as 2g in resources, or in flinkConfiguration as memory.process.size or memory.flink.size.
        - when: >-
            !vars.placementIsPlain || withPrefix(vars.stated, 'kubernetes.' + key.lowerAscii() + '.').exists(k,
              k.matches('^(node-selector|tolerations)') && !(k in vars.kube))
          message: The node-selector and tolerations in flinkConfiguration are read only in the form a:b,c:d, without quotes or braces.
        - when: >-
            cel.bind(under, dotted(vars.shared.?affinity.orValue({})), cel.bind(over, dotted(vars.own.?affinity.orValue({})),
              under.exists(k, k in over && under[k] != over[k])))
          message: The operator merges the affinity terms of spec.podTemplate with those of the manager's podTemplate one by one. Only the manager's are read.
        - when: >-
            vars.lists.exists(field, size(vars.lists[field]) < max(size(vars.shared[?field].orValue([])), size(vars.own[?field].orValue([]))))
          message: Where two podTemplates have the same list, only its first 16 containers or tolerations are read.
        - when: key == 'taskManager' && !vars.native && milli(vars.statedCpu) <= 0
          message: With spec.mode standalone, TaskManagers have no default CPU, so state one. One core for each slot is counted.
    - forEach: "{'taskManager': spec.?taskManager.orValue({})}"
      replicas: /replicas
      effectiveReplicas: >-
        vars.slotsNeeded > 0 ? dyn((vars.slotsNeeded + vars.slots - 1) / vars.slots) : dyn(null)
      variables: *variables
      podSpec: *pod
      cautions: *cautions
      # Any of a key's dots may be written as nesting.
      follow:
        - when: vars.native
          path: >-
            flatten(['slotmanager.', 'slotmanager/'].map(prefix, ['.min', '/min', '.max', '/max'].map(bound,
              '/spec/flinkConfiguration/' + prefix + 'number-of-slots' + bound)))
  keepWhole:
    - reason: each cluster would start a Flink cluster of its own, with its own copy of any job
  cautions:
    - when: >-
        vars.stated.exists(k, withheld(vars.stated[k]) && k.matches(
          '^(taskmanager[.]numberOfTaskSlots|parallelism[.]default|kubernetes[.](job|task)manager[.](cpu|replicas).*|(job|task)manager[.]memory[.].*)$'))
      message: A slot count, parallelism or size in flinkConfiguration is no plain value, and is not read.
    - when: 'true'
      ifDivided: true
      message: Each cluster starts a Flink cluster of its own, with its own copy of any job and the same checkpoint paths. The operator refuses replicas of 0.
    - when: vars.native && !has(spec.job) && spec.?taskManager.?replicas.hasValue()
      message: A session cluster in native mode ignores spec.taskManager.replicas, and starts TaskManagers as jobs arrive.
    - when: has(spec.job) && vars.highestOverride > vars.slots
      ifDivided: true
      message: pipeline.jobvertex-parallelism-overrides is not divided, so the job needs that many slots in every cluster.
    - when: >-
        has(spec.job) && vars.stated.exists(k, k.startsWith('pipeline.jobvertex-parallelism-overrides') && vars.conf[?k].orValue('?') != '')
        && (size(vars.overrides) == 0 || !vars.overrides.all(n, n.matches('^[0-9]{1,9}$'))
          || vars.native && vars.highestOverride < vars.parallelism)
      message: pipeline.jobvertex-parallelism-overrides may change the number of TaskManagers.
    - when: >-
        has(spec.job) && cel.bind(autoscaler,
          merge(withPrefix(vars.conf, 'kubernetes.operator.job.autoscaler.'), withPrefix(vars.conf, 'job.autoscaler.')),
          autoscaler.?enabled.orValue('').lowerAscii() == 'true' && autoscaler[?'scaling.enabled'].orValue('').lowerAscii() != 'false')
      message: job.autoscaler.enabled lets the operator resize the job. The figures are the initial ones.
    - when: >-
        vars.native && (int(vars.conf[?'slotmanager.redundant-taskmanager-num'].orValue(0)) > 0
          || int(vars.conf[?'slotmanager.number-of-slots.max'].orValue(vars.slotsNeeded)) < vars.slotsNeeded
          || vars.stated.exists(k, k.matches('^slotmanager[.](min|max)-total-resource')))
      message: The slotmanager settings redundant-taskmanager-num, number-of-slots.max, min-total-resource and max-total-resource change the number of TaskManagers, and are not counted.
    - when: >-
        vars.native && ('external-resources' in vars.stated && !('external-resources' in vars.conf)
          || vars.externalResources.exists(name, !((name + '.kubernetes.config-key') in vars.conf)))
      message: The devices under external-resources in flinkConfiguration are not counted. State them in spec.taskManager.resources too.
    - when: vars.stated.exists(k, k.startsWith('kubernetes.pod-template-file'))
      message: The kubernetes.pod-template-file that flinkConfiguration names is not read. Put the template in spec.podTemplate.
    - when: spec.?job.?state.orValue('') == 'suspended'
      message: spec.job.state is suspended, so the job has no pods now. The figures are for when it resumes.
