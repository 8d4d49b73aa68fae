apiVersion: stocktake.dev/v1alpha1
kind: WorkloadParser
metadata:
  name: kibana
  annotations:
    stocktake.dev/source: elastic/cloud-on-k8s pkg/controller/kibana/pod.go, pkg/controller/kibana/initcontainer/prepare_fs.go, pkg/controller/kibana/config_settings.go, pkg/controller/common/defaults/pod_template.go, pkg/controller/common/status.go
spec:
  target: { group: kibana.k8s.elastic.co, kind: Kibana }
  variables:
    - name: added
      expression: >-
        (size(spec.?secureSettings.orValue([])) > 0 ? [{'name': 'elastic-internal-init-keystore'}] : [])
        + [{'name': 'elastic-internal-init'}]
    - name: addedSizes
      expression: >-
        {'elastic-internal-init': {'limits': {'cpu': '100m', 'memory': '50Mi'}},
        'elastic-internal-init-keystore': {'limits': {'cpu': '100m', 'memory': '128Mi'}}}
    - name: pod
      expression: >-
        merge({'containers': [{'name': 'kibana'}], 'initContainers': vars.added}, spec.?podTemplate.?spec)
    - name: stated
      expression: >-
        merge(vars.pod.containers.filter(c, c.?name.orValue('') == 'kibana').map(c, c.?resources.orValue({}))[?0].orValue({}),
        fromEntries(['requests', 'limits']
        .filter(side, size(spec.?resources[?side].orValue({})) > 0)
        .map(side, [side, spec.resources[side]])))
    # Any requests or limits at all, even empty ones, turn the whole default off.
    - name: main
      expression: >-
        has(vars.stated.requests) || has(vars.stated.limits)
        ? vars.stated
        : dyn({'requests': {'memory': '2Gi'}, 'limits': {'memory': '2Gi'}})
  replicas: /spec/count
  readyReplicas: /status/availableNodes
  # The operator takes an absent count for 0.
  defaultReplicas: 0
  # An init container of the user's that states no resources gets the main container's.
  podSpec: >-
    merge(vars.pod, {
      'containers': [{'name': 'kibana', 'resources': vars.main}],
      'initContainers': vars.pod.initContainers.map(c,
        c.?resources.?requests.hasValue() || c.?resources.?limits.hasValue()
        ? c
        : merge(c, {'resources': vars.addedSizes[?c.?name.orValue('')].orValue(vars.main)}))
    })
  podLabels: >-
    merge({'common.k8s.elastic.co/type': 'kibana', 'kibana.k8s.elastic.co/name': object.metadata.name},
    spec.?podTemplate.?metadata.?labels)
  cautions:
    # An Elasticsearch outside the operator's care is likely the same one for every cluster.
    - when: >-
        cel.bind(config, dotted(spec.?config.orValue({})),
        ('elasticsearch.hosts' in config || spec.?elasticsearchRef.?secretName.hasValue())
        && !('xpack.encryptedSavedObjects.encryptionKey' in config) && size(spec.?secureSettings.orValue([])) == 0)
      ifDivided: true
      message: >-
        spec.config has no xpack.encryptedSavedObjects.encryptionKey, so the operator makes one in each cluster,
        and replicas that share an Elasticsearch cannot read each other's encrypted objects.
---
apiVersion: stocktake.dev/v1alpha1
kind: WorkloadParser
metadata:
  name: apm-server
  annotations:
    stocktake.dev/source: elastic/cloud-on-k8s pkg/controller/apmserver/pod.go, pkg/controller/apmserver/controller.go, pkg/controller/common/defaults/pod_template.go, pkg/controller/common/status.go
spec:
  target: { group: apm.k8s.elastic.co, kind: ApmServer }
  variables:
    - name: added
      expression: >-
        size(spec.?secureSettings.orValue([])) > 0 ? [{'name': 'elastic-internal-init-keystore'}] : []
    - name: addedSizes
      expression: >-
        {'elastic-internal-init-keystore': {'limits': {'cpu': '100m', 'memory': '128Mi'}}}
    - name: pod
      expression: >-
        merge({'containers': [{'name': 'apm-server'}], 'initContainers': vars.added}, spec.?podTemplate.?spec)
    - name: stated
      expression: >-
        merge(vars.pod.containers.filter(c, c.?name.orValue('') == 'apm-server').map(c, c.?resources.orValue({}))[?0].orValue({}),
        fromEntries(['requests', 'limits']
        .filter(side, size(spec.?resources[?side].orValue({})) > 0)
        .map(side, [side, spec.resources[side]])))
    # Any requests or limits at all, even empty ones, turn the whole default off.
    - name: main
      expression: >-
        has(vars.stated.requests) || has(vars.stated.limits)
        ? vars.stated
        : dyn({'requests': {'memory': '512Mi'}, 'limits': {'memory': '512Mi'}})
  replicas: /spec/count
  readyReplicas: /status/availableNodes
  # The operator takes an absent count for 0.
  defaultReplicas: 0
  # An init container of the user's that states no resources gets the main container's.
  podSpec: >-
    merge(vars.pod, {
      'containers': [{'name': 'apm-server', 'resources': vars.main}],
      'initContainers': vars.pod.initContainers.map(c,
        c.?resources.?requests.hasValue() || c.?resources.?limits.hasValue()
        ? c
        : merge(c, {'resources': vars.addedSizes[?c.?name.orValue('')].orValue(vars.main)}))
    })
  podLabels: >-
    merge({'common.k8s.elastic.co/type': 'apm-server', 'apm.k8s.elastic.co/name': object.metadata.name},
    spec.?podTemplate.?metadata.?labels)
