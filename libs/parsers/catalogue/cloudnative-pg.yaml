apiVersion: stocktake.dev/v1alpha1
kind: WorkloadParser
metadata:
  name: cnpg-cluster
  annotations:
    stocktake.dev/source: cloudnative-pg/cloudnative-pg pkg/specs/pods.go, api/v1/cluster_types.go, internal/webhook/v1/cluster_webhook.go, pkg/reconciler/persistentvolumeclaim/status.go
spec:
  target: { group: postgresql.cnpg.io, kind: Cluster }
  variables:
    - name: annotations
      expression: object.metadata.?annotations.orValue({})
    - name: affinity
      expression: spec.?affinity.orValue({})
  replicas: /spec/instances
  readyReplicas: /status/readyInstances
  defaultReplicas: 1
  effectiveReplicas: "vars.annotations[?'cnpg.io/hibernation'].orValue('') == 'on' ? dyn(0) : dyn(null)"
  resources: /spec/resources
  nodeSelector: /spec/affinity/nodeSelector
  tolerations: /spec/affinity/tolerations
  affinity: >-
    !has(vars.affinity.nodeAffinity) && !has(vars.affinity.additionalPodAffinity) && !has(vars.affinity.additionalPodAntiAffinity)
    ? dyn(null)
    : dyn({
      'nodeAffinity': vars.affinity.?nodeAffinity,
      'podAffinity': vars.affinity.?additionalPodAffinity,
      'podAntiAffinity': vars.affinity.?additionalPodAntiAffinity
    })
  keepWhole:
    - reason: each cluster would run a separate database with a primary of its own
  cautions:
    # The default, `preferred`, rules out no node.
    - when: >-
        vars.affinity.?podAntiAffinityType.orValue('') == 'required'
        && vars.affinity.?enablePodAntiAffinity.orValue(true) && spec.?instances.orValue(1) > 1
      message: spec.affinity.podAntiAffinityType requires the instances to run apart, which the reported affinity leaves out.
    - when: spec.?plugins.orValue([]).exists(plugin, plugin.?enabled.orValue(true))
      message: A plugin in spec.plugins can add containers, whose requests are not counted.
    - when: vars.annotations[?'cnpg.io/podPatch'].orValue('') != ''
      message: The annotation cnpg.io/podPatch can change the pods' requests and placement, and is not read.
    - when: 'true'
      ifDivided: true
      message: A share of 0 is refused, since spec.instances must be at least 1.
    - when: spec.?maxSyncReplicas.orValue(0) > 0 || spec.?postgresql.?synchronous.hasValue()
      ifDivided: true
      message: A share with too few standbys for spec.maxSyncReplicas or spec.postgresql.synchronous is refused.
    - when: spec.?primaryUpdateStrategy.orValue('') == 'supervised'
      ifDivided: true
      message: A share of 1 is refused while spec.primaryUpdateStrategy is supervised.
---
apiVersion: stocktake.dev/v1alpha1
kind: WorkloadParser
metadata:
  name: cnpg-pooler
  annotations:
    stocktake.dev/source: cloudnative-pg/cloudnative-pg pkg/specs/pgbouncer/deployments.go, api/v1/pooler_types.go, internal/controller/pooler_controller.go
    stocktake.dev/assumes: The Cluster that it names exists wherever it gets a share.
spec:
  target: { group: postgresql.cnpg.io, kind: Pooler }
  variables:
    - name: pod
      expression: spec.?template.?spec.orValue({})
    - name: bootstrapIsSized
      expression: >-
        vars.pod.?initContainers.orValue([]).exists(c, c.?name.orValue('') == 'bootstrap-controller'
        && (c.?resources.?requests.hasValue() || c.?resources.?limits.hasValue()))
  replicas: /spec/instances
  defaultReplicas: 1
  # The operator gives its init container the pod-level resources.
  podSpec: >-
    vars.bootstrapIsSized || !has(vars.pod.resources)
    ? vars.pod
    : merge(vars.pod, {'initContainers': [{'name': 'bootstrap-controller', 'resources': vars.pod.resources}]})
  podLabels: >-
    merge(spec.?template.?metadata.?labels, {
    'cnpg.io/poolerName': object.metadata.name,
    'cnpg.io/cluster': spec.?cluster.?name.orValue(''),
    'cnpg.io/podRole': 'pooler'})
