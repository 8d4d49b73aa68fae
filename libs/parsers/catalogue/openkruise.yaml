apiVersion: stocktake.dev/v1alpha1
kind: WorkloadParser
metadata:
  name: kruise-cloneset
  annotations:
    stocktake.dev/source: >-
      openkruise/kruise apis/apps/v1alpha1/cloneset_types.go, apis/apps/v1beta1/cloneset_types.go,
      pkg/webhook/cloneset/validating/validation.go
spec:
  target: { group: apps.kruise.io, kind: CloneSet }
  replicas: /spec/replicas
  readyReplicas: /status/readyReplicas
  defaultReplicas: 1
  podTemplate: /spec/template
  follow:
    - path: /spec/updateStrategy/partition # v1alpha1
    - path: /spec/updateStrategy/rollingUpdate/partition # v1beta1
    - { path: /spec/updateStrategy/maxUnavailable, minimum: 1 }
    - { path: /spec/updateStrategy/rollingUpdate/maxUnavailable, minimum: 1 }
    - { path: /spec/scaleStrategy/maxUnavailable, minimum: 1 }
---
apiVersion: stocktake.dev/v1alpha1
kind: WorkloadParser
metadata:
  name: kruise-statefulset
  annotations:
    stocktake.dev/source: >-
      openkruise/kruise apis/apps/v1beta1/statefulset_types.go,
      pkg/controller/statefulset/stateful_update_utils.go,
      pkg/webhook/statefulset/validating/statefulset_validation.go
spec:
  target: { group: apps.kruise.io, kind: StatefulSet }
  replicas: /spec/replicas
  readyReplicas: /status/readyReplicas
  defaultReplicas: 1
  podTemplate: /spec/template
  follow:
    - path: /spec/updateStrategy/rollingUpdate/partition
    - { path: /spec/updateStrategy/rollingUpdate/maxUnavailable, minimum: 1 }
    - { path: /spec/scaleStrategy/maxUnavailable, minimum: 1 }
  cautions:
    - when: size(spec.?volumeClaimTemplates.orValue([])) > 0
      ifSplit: true
      message: >-
        Each cluster numbers its pods from the same start and makes its own volumes from
        spec.volumeClaimTemplates. If the pods form one group, keep them in one cluster with
        spec.schedulerName: stocktake on the Subscription.
---
apiVersion: stocktake.dev/v1alpha1
kind: WorkloadParser
metadata:
  name: kruise-uniteddeployment
  annotations:
    stocktake.dev/source: >-
      openkruise/kruise pkg/controller/uniteddeployment/allocator.go,
      pkg/controller/uniteddeployment/adapter/adapter_util.go,
      pkg/webhook/uniteddeployment/validating/uniteddeployment_validation.go
    stocktake.dev/assumes: A cluster with nodes for one subset has nodes for the others.
spec:
  target: { group: apps.kruise.io, kind: UnitedDeployment }
  variables:
    - name: stateful
      expression: >-
        spec.?template.?statefulSetTemplate.or(spec.?template.?advancedStatefulSetTemplate)
        .orValue({})
    - name: template
      expression: >-
        vars.stateful.?spec.or(spec.?template.?cloneSetTemplate.?spec)
        .or(spec.?template.?deploymentTemplate.?spec).orValue({}).?template.orValue({})
    - { name: pod, expression: 'vars.template.?spec.orValue({})' }
    - { name: subsets, expression: 'spec.?topology.?subsets.orValue([])' }
    - { name: digits, expression: '[0, 1, 2, 3, 4, 5, 6, 7, 8, 9]' }
    - name: hundred
      expression: flatten(vars.digits.map(tens, vars.digits.map(ones, tens * 10 + ones)))
    - name: sizes
      expression: vars.subsets.filter(s, has(s.replicas)).map(s, s.replicas)
    - name: fixed
      expression: vars.sizes.filter(n, type(n) == int && n > 0)
    - name: percents
      expression: >-
        vars.sizes.filter(n, type(n) == string).map(n, scaled(n, 100, false)).filter(p, p > 0)
    # One fixed size can follow the count. Several, rounded apart, could add up to more than a share.
    - name: fixedClash
      expression: size(vars.fixed) > 0 && size(vars.fixed) + size(vars.percents) > 1
    # Kruise rounds each percentage to the nearest pod, and the pattern repeats every 100 replicas.
    - name: roundingClash
      expression: >-
        size(vars.percents) > 0 && vars.hundred.exists(n,
          cel.bind(total, sum(vars.percents.map(p, ((n + 1) * p + 50) / 100)),
            total > n + 1 || (total < n + 1 && size(vars.sizes) == size(vars.subsets))))
    - name: boundsClash
      expression: >-
        vars.subsets.exists(s, has(s.minReplicas) && has(s.maxReplicas)
          && type(s.minReplicas) != type(s.maxReplicas)
          && scaled(s.minReplicas, 100, true) > 0 && string(s.maxReplicas) != '100%')
    - name: subsetTerms
      expression: vars.subsets.map(s, s.?nodeSelectorTerm.?matchExpressions.orValue([]))
    - name: anywhere
      expression: size(vars.subsets) == 0 || vars.subsetTerms.exists(added, size(added) == 0)
    - name: termsHidden
      expression: >-
        flatten(vars.subsetTerms).exists(e, withheld(e.?key) || e.?values.orValue([]).exists(v, withheld(v)))
    - name: ownTerms
      expression: >-
        vars.pod.?affinity.?nodeAffinity.?requiredDuringSchedulingIgnoredDuringExecution
        .?nodeSelectorTerms.orValue([])
    - name: subsetTolerations
      expression: vars.subsets.map(s, s.?tolerations.orValue([]))
    - name: sharedTolerations
      expression: >-
        vars.subsetTolerations[?0].orValue([]).filter(t, vars.subsetTolerations.all(list, t in list))
  replicas: /spec/replicas
  readyReplicas: /status/readyReplicas
  defaultReplicas: 1
  podTemplate: vars.template
  # A pod may run on the nodes of any subset, each of which narrows every term of the template.
  affinity: >-
    vars.anywhere || vars.termsHidden ? dyn(null)
    : merge(vars.pod.?affinity, {'nodeAffinity': {'requiredDuringSchedulingIgnoredDuringExecution': {
      'nodeSelectorTerms': flatten(vars.subsetTerms.map(added,
        (size(vars.ownTerms) > 0 ? vars.ownTerms : dyn([{}])).map(term, {
          'matchExpressions': term.?matchExpressions.orValue([]) + added,
          'matchFields': term.?matchFields
        })))
    }}})
  tolerations: >-
    size(vars.sharedTolerations) == 0 ? dyn(null)
    : dyn(vars.pod.?tolerations.orValue([]) + vars.sharedTolerations)
  follow:
    - when: '!vars.fixedClash'
      path: >-
        flatten(vars.hundred.filter(i, i < size(vars.subsets)).map(i,
          ['replicas', 'minReplicas', 'maxReplicas'].filter(field, field in vars.subsets[i])
            .map(field, '/spec/topology/subsets/' + string(i) + '/' + field)))
    - path: >-
        spec.?updateStrategy.?manualUpdate.?partitions.orValue({})
        .map(subset, '/spec/updateStrategy/manualUpdate/partitions/' + subset)
  keepWhole:
    - when: &sizes vars.fixedClash || vars.roundingClash
      reason: its webhook refuses a share that the sizes of its subsets do not add up to
    - when: vars.boundsClash
      reason: its webhook refuses a share at which a subset's minReplicas passes its maxReplicas
  cautions:
    - when: *sizes
      ifDivided: true
      message: >-
        A cluster refuses a share that spec.topology.subsets[].replicas do not add up to. Use
        minReplicas and maxReplicas instead.
    - when: vars.boundsClash
      ifDivided: true
      message: >-
        A cluster refuses a share at which spec.topology.subsets[].minReplicas passes maxReplicas.
        Make both numbers, or both percentages.
    - when: size(vars.subsets) > 100
      ifDivided: true
      message: Only the sizes of the first 100 of spec.topology.subsets follow the count.
    - when: size(vars.stateful.?spec.?volumeClaimTemplates.orValue([])) > 0
      ifSplit: true
      message: >-
        Each cluster numbers its pods from the same start and makes its own volumes from
        volumeClaimTemplates. If the pods form one group, keep them in one cluster with
        spec.schedulerName: stocktake on the Subscription.
    - when: vars.termsHidden && !vars.anywhere
      message: spec.topology.subsets[].nodeSelectorTerm limits where the pods run, and is not reported.
    - when: vars.subsetTolerations.exists(list, list.exists(t, !(t in vars.sharedTolerations)))
      message: Of spec.topology.subsets[].tolerations, only those that every subset has are reported.
    - when: >-
        vars.subsets.map(s, s.?patch.?spec.orValue({})).exists(patch,
          patch.exists(field, field in ['nodeSelector', 'affinity', 'tolerations', 'nodeName',
            'resources', 'overhead', 'runtimeClassName', 'resourceClaims'])
          || (patch.?containers.orValue([]) + patch.?initContainers.orValue([]))
            .exists(c, size(c.?resources.orValue({})) > 0))
      message: spec.topology.subsets[].patch changes the resources or placement of a subset, and is not read.
---
apiVersion: stocktake.dev/v1alpha1
kind: WorkloadParser
metadata:
  name: kruise-daemonset
  annotations:
    stocktake.dev/source: openkruise/kruise apis/apps/v1beta1/daemonset_types.go
    stocktake.dev/assumes: The figures are for one pod, and one runs on each eligible node.
spec:
  target: { group: apps.kruise.io, kind: DaemonSet }
  podTemplate: /spec/template
---
apiVersion: stocktake.dev/v1alpha1
kind: WorkloadParser
metadata:
  name: kruise-broadcastjob
  annotations:
    stocktake.dev/source: openkruise/kruise apis/apps/v1beta1/broadcastjob_types.go
    stocktake.dev/assumes: The figures are for one pod, and one runs on each eligible node.
spec:
  target: { group: apps.kruise.io, kind: BroadcastJob }
  podTemplate: /spec/template
---
apiVersion: stocktake.dev/v1alpha1
kind: WorkloadParser
metadata:
  name: kruise-advancedcronjob
  annotations:
    stocktake.dev/source: >-
      openkruise/kruise apis/apps/v1beta1/advancedcronjob_types.go,
      pkg/controller/advancedcronjob/advancedcronjob_job_controller.go,
      pkg/controller/advancedcronjob/advancedcronjob_utils.go
    stocktake.dev/assumes: Runs do not overlap.
spec:
  target: { group: apps.kruise.io, kind: AdvancedCronJob }
  variables:
    - { name: job, expression: 'spec.?template.?jobTemplate.?spec.orValue({})' }
  # The third kind of template pulls images, and runs no pods.
  components:
    - name: job
      when: spec.?template.?jobTemplate.hasValue()
      effectiveReplicas: >-
        cel.bind(wanted, vars.job.?parallelism.orValue(1),
        min(wanted, vars.job.?completions.orValue(wanted)))
      podTemplate: /spec/template/jobTemplate/spec/template
    - name: broadcastJob
      when: spec.?template.?broadcastJobTemplate.hasValue()
      podTemplate: /spec/template/broadcastJobTemplate/spec/template
  cautions:
    - when: spec.?paused.orValue(false)
      message: spec.paused is true, so no job starts. The figures are for when it is resumed.
    - when: vars.job.?suspend.orValue(false)
      message: >-
        spec.template.jobTemplate.spec.suspend is true, so each Job starts with no pods. The figures
        are for when it is resumed.
---
apiVersion: stocktake.dev/v1alpha1
kind: WorkloadParser
metadata:
  name: kruise-sidecarset
  annotations:
    stocktake.dev/source: openkruise/kruise apis/apps/v1beta1/sidecarset_types.go
spec:
  target: { group: apps.kruise.io, kind: SidecarSet }
  components:
    - name: sidecars
      when: 'false'
      podSpec: /spec
  cautions:
    - when: >-
        (spec.?containers.orValue([]) + spec.?initContainers.orValue([])).exists(c,
          has(c.resourcesPolicy) ||
          size(c.?resources.?requests.orValue({})) + size(c.?resources.?limits.orValue({})) > 0)
      message: >-
        The resources of its containers are added to the pods that it selects, and are not counted
        in their workloads.
