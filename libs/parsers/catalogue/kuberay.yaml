apiVersion: stocktake.dev/v1alpha1
kind: WorkloadParser
metadata:
  name: ray-cluster
  annotations:
    stocktake.dev/source: ray-project/kuberay ray-operator/controllers/ray/utils/util.go, ray-operator/controllers/ray/utils/validation.go, ray-operator/controllers/ray/common/pod.go
    stocktake.dev/assumes: The operator injects its init container, and is configured with no sidecars of its own.
spec:
  target: { group: ray.io, kind: RayCluster }
  variables:
    - name: cluster
      expression: spec
    - name: autoscaled
      expression: vars.cluster.?enableInTreeAutoscaling.orValue(false)
    - name: autoscaler
      expression: >-
        {'name': 'autoscaler', 'resources': vars.cluster.?autoscalerOptions.?resources.orValue({
          'requests': {'cpu': '500m', 'memory': '512Mi'}, 'limits': {'cpu': '500m', 'memory': '512Mi'}})}
    - name: collectors
      expression: >-
        [vars.cluster.?historyServerOptions.?collectorOptions.orValue(null)].filter(c, c != null).map(c,
          {'name': 'ray-history-collector', 'resources': c.?resources.orValue({
            'requests': {'cpu': '50m', 'memory': '64Mi'}, 'limits': {'cpu': '200m', 'memory': '256Mi'}})})
  components:
    - name: head
      variables:
        - name: template
          expression: at(vars.cluster, 'headGroupSpec.template')
        - name: sidecars
          expression: >-
            (vars.autoscaled ? [vars.autoscaler] : []) + vars.collectors
        # An init container's limits are left out: they would pass for those of a pod that has none.
        - name: waits
          expression: >-
            vars.cluster.?tlsOptions.?enabled.orValue(false)
            ? [{'name': 'wait-for-tls-ip-san', 'resources': {'requests': {'cpu': '50m', 'memory': '64Mi'}}}]
            : []
      defaultReplicas: 1
      podTemplate: >-
        size(vars.sidecars + vars.waits) == 0 ? vars.template : merge(vars.template, {'spec': {
          'initContainers': vars.waits + vars.template.?spec.?initContainers.orValue([]),
          'containers': vars.template.?spec.?containers.orValue([]) + vars.sidecars}})
    - forEach: /spec/workerGroupSpecs
      nameFrom: /groupName
      variables:
        - name: floor
          expression: item.?minReplicas.orValue(0)
        - name: ceiling
          expression: item.?maxReplicas.orValue(2147483647)
      replicas: /replicas
      effectiveReplicas: >-
        item.?suspend.orValue(false) ? 0 : min(max(item.?replicas.orValue(0), vars.floor), vars.ceiling)
      pods:
        - name: host
          count: /numOfHosts
          podTemplate: >-
            merge(at(item, 'template'), {'spec': {
              'initContainers': item.template.?spec.?initContainers.orValue([])
                + [{'name': 'wait-gcs-ready', 'resources': {'requests': {'cpu': '200m', 'memory': '256Mi'}}}],
              'containers': size(vars.collectors) == 0 ? dyn(null)
                : item.template.?spec.?containers.orValue([]) + vars.collectors}})
      follow:
        - path: /minReplicas
        - path: /maxReplicas
      cautions:
        - when: vars.autoscaled && vars.floor < vars.ceiling
          ifDivided: true
          message: With enableInTreeAutoscaling, each cluster's autoscaler replaces its share with a count of its own, between that cluster's minReplicas and maxReplicas.
  keepWhole:
    - when: size(vars.cluster.?workerGroupSpecs.orValue([])) > 0
      reason: its workers join one head, and every cluster would start its own
  cautions:
    - when: spec.?suspend.orValue(false)
      message: spec.suspend is true, so no pods run yet. The figures are for when it is resumed.
---
apiVersion: stocktake.dev/v1alpha1
kind: WorkloadParser
metadata:
  name: ray-job
  annotations:
    stocktake.dev/source: ray-project/kuberay ray-operator/controllers/ray/utils/util.go, ray-operator/controllers/ray/utils/validation.go, ray-operator/controllers/ray/common/pod.go, ray-operator/controllers/ray/common/job.go, ray-operator/controllers/ray/rayjob_controller.go
    stocktake.dev/assumes: The operator injects its init container, and is configured with no sidecars of its own.
spec:
  target: { group: ray.io, kind: RayJob }
  variables:
    - name: ownsCluster
      expression: has(spec.rayClusterSpec) && size(spec.?clusterSelector.orValue({})) == 0
    - name: mode
      expression: spec.?submissionMode.orValue('K8sJobMode')
    - name: submitter
      expression: >-
        {'name': 'ray-job-submitter', 'resources': {
          'requests': {'cpu': '500m', 'memory': '200Mi'}, 'limits': {'cpu': '1', 'memory': '1Gi'}}}
    - name: cluster
      expression: 'vars.ownsCluster ? spec.rayClusterSpec : dyn({})'
    - name: autoscaled
      expression: vars.cluster.?enableInTreeAutoscaling.orValue(false)
    - name: autoscaler
      expression: >-
        {'name': 'autoscaler', 'resources': vars.cluster.?autoscalerOptions.?resources.orValue({
          'requests': {'cpu': '500m', 'memory': '512Mi'}, 'limits': {'cpu': '500m', 'memory': '512Mi'}})}
    - name: collectors
      expression: >-
        [vars.cluster.?historyServerOptions.?collectorOptions.orValue(null)].filter(c, c != null).map(c,
          {'name': 'ray-history-collector', 'resources': c.?resources.orValue({
            'requests': {'cpu': '50m', 'memory': '64Mi'}, 'limits': {'cpu': '200m', 'memory': '256Mi'}})})
  components:
    # First, since the inventory describes the last of the components with most pods.
    - name: submitter
      when: vars.mode == 'K8sJobMode'
      defaultReplicas: 1
      podTemplate: "spec.?submitterPodTemplate.orValue({'spec': {'containers': [vars.submitter]}})"
    - name: head
      when: vars.ownsCluster
      variables:
        - name: template
          expression: at(vars.cluster, 'headGroupSpec.template')
        - name: sidecars
          expression: >-
            (vars.autoscaled ? [vars.autoscaler] : []) + vars.collectors
            + (vars.mode == 'SidecarMode' ? [vars.submitter] : [])
        # An init container's limits are left out: they would pass for those of a pod that has none.
        - name: waits
          expression: >-
            vars.cluster.?tlsOptions.?enabled.orValue(false)
            ? [{'name': 'wait-for-tls-ip-san', 'resources': {'requests': {'cpu': '50m', 'memory': '64Mi'}}}]
            : []
      defaultReplicas: 1
      podTemplate: >-
        size(vars.sidecars + vars.waits) == 0 ? vars.template : merge(vars.template, {'spec': {
          'initContainers': vars.waits + vars.template.?spec.?initContainers.orValue([]),
          'containers': vars.template.?spec.?containers.orValue([]) + vars.sidecars}})
    - forEach: /spec/rayClusterSpec/workerGroupSpecs
      when: vars.ownsCluster
      nameFrom: /groupName
      variables:
        - name: floor
          expression: item.?minReplicas.orValue(0)
        - name: ceiling
          expression: item.?maxReplicas.orValue(2147483647)
      replicas: /replicas
      effectiveReplicas: >-
        item.?suspend.orValue(false) ? 0 : min(max(item.?replicas.orValue(0), vars.floor), vars.ceiling)
      pods:
        - name: host
          count: /numOfHosts
          podTemplate: >-
            merge(at(item, 'template'), {'spec': {
              'initContainers': item.template.?spec.?initContainers.orValue([])
                + [{'name': 'wait-gcs-ready', 'resources': {'requests': {'cpu': '200m', 'memory': '256Mi'}}}],
              'containers': size(vars.collectors) == 0 ? dyn(null)
                : item.template.?spec.?containers.orValue([]) + vars.collectors}})
      follow:
        - path: /minReplicas
        - path: /maxReplicas
      cautions:
        - when: vars.autoscaled && vars.floor < vars.ceiling
          ifDivided: true
          message: With enableInTreeAutoscaling, each cluster's autoscaler replaces its share with a count of its own, between that cluster's minReplicas and maxReplicas.
  keepWhole:
    - when: size(vars.cluster.?workerGroupSpecs.orValue([])) > 0
      reason: every cluster would start its own head and run the whole job
  cautions:
    - when: spec.?suspend.orValue(false)
      message: spec.suspend is true, so no pods run yet. The figures are for when it is resumed.
---
apiVersion: stocktake.dev/v1alpha1
kind: WorkloadParser
metadata:
  name: ray-service
  annotations:
    stocktake.dev/source: ray-project/kuberay ray-operator/controllers/ray/utils/util.go, ray-operator/controllers/ray/utils/validation.go, ray-operator/controllers/ray/common/pod.go
    stocktake.dev/assumes: The operator injects its init container, and is configured with no sidecars of its own.
spec:
  target: { group: ray.io, kind: RayService }
  variables:
    - name: cluster
      expression: spec.?rayClusterConfig.orValue({})
    - name: autoscaled
      expression: vars.cluster.?enableInTreeAutoscaling.orValue(false)
    - name: autoscaler
      expression: >-
        {'name': 'autoscaler', 'resources': vars.cluster.?autoscalerOptions.?resources.orValue({
          'requests': {'cpu': '500m', 'memory': '512Mi'}, 'limits': {'cpu': '500m', 'memory': '512Mi'}})}
    - name: collectors
      expression: >-
        [vars.cluster.?historyServerOptions.?collectorOptions.orValue(null)].filter(c, c != null).map(c,
          {'name': 'ray-history-collector', 'resources': c.?resources.orValue({
            'requests': {'cpu': '50m', 'memory': '64Mi'}, 'limits': {'cpu': '200m', 'memory': '256Mi'}})})
  components:
    - name: head
      when: has(spec.rayClusterConfig)
      variables:
        - name: template
          expression: at(vars.cluster, 'headGroupSpec.template')
        - name: sidecars
          expression: >-
            (vars.autoscaled ? [vars.autoscaler] : []) + vars.collectors
        # An init container's limits are left out: they would pass for those of a pod that has none.
        - name: waits
          expression: >-
            vars.cluster.?tlsOptions.?enabled.orValue(false)
            ? [{'name': 'wait-for-tls-ip-san', 'resources': {'requests': {'cpu': '50m', 'memory': '64Mi'}}}]
            : []
      defaultReplicas: 1
      podTemplate: >-
        size(vars.sidecars + vars.waits) == 0 ? vars.template : merge(vars.template, {'spec': {
          'initContainers': vars.waits + vars.template.?spec.?initContainers.orValue([]),
          'containers': vars.template.?spec.?containers.orValue([]) + vars.sidecars}})
    - forEach: /spec/rayClusterConfig/workerGroupSpecs
      nameFrom: /groupName
      variables:
        - name: floor
          expression: item.?minReplicas.orValue(0)
        - name: ceiling
          expression: item.?maxReplicas.orValue(2147483647)
      replicas: /replicas
      effectiveReplicas: >-
        item.?suspend.orValue(false) ? 0 : min(max(item.?replicas.orValue(0), vars.floor), vars.ceiling)
      pods:
        - name: host
          count: /numOfHosts
          podTemplate: >-
            merge(at(item, 'template'), {'spec': {
              'initContainers': item.template.?spec.?initContainers.orValue([])
                + [{'name': 'wait-gcs-ready', 'resources': {'requests': {'cpu': '200m', 'memory': '256Mi'}}}],
              'containers': size(vars.collectors) == 0 ? dyn(null)
                : item.template.?spec.?containers.orValue([]) + vars.collectors}})
      follow:
        - path: /minReplicas
        - path: /maxReplicas
      cautions:
        - when: vars.autoscaled && vars.floor < vars.ceiling
          ifDivided: true
          message: With enableInTreeAutoscaling, each cluster's autoscaler replaces its share with a count of its own, between that cluster's minReplicas and maxReplicas.
  keepWhole:
    - when: size(vars.cluster.?workerGroupSpecs.orValue([])) > 0
      reason: every cluster would start its own head and all of the Serve applications
  cautions:
    - when: spec.?suspend.orValue(false)
      message: spec.suspend is true, so no pods run yet. The figures are for when it is resumed.
