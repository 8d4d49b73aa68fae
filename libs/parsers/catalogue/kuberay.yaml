apiVersion: stocktake.dev/v1alpha1
kind: WorkloadParser
metadata:
  name: ray-cluster
spec:
  target: { group: ray.io, kind: RayCluster }
  components:
    - name: head
      defaultReplicas: 1
      podTemplate: /spec/headGroupSpec/template
    - forEach: /spec/workerGroupSpecs
      nameFrom: /groupName
      replicas: /replicas
      effectiveReplicas: >-
        cel.bind(wanted, max(item.?replicas.orValue(0), item.?minReplicas.orValue(0)),
        min(wanted, item.?maxReplicas.orValue(wanted)))
      pods:
        - name: host
          count: /numOfHosts
          podTemplate: /template
---
apiVersion: stocktake.dev/v1alpha1
kind: WorkloadParser
metadata:
  name: ray-job
spec:
  target: { group: ray.io, kind: RayJob }
  components:
    - name: head
      when: has(spec.rayClusterSpec)
      defaultReplicas: 1
      podTemplate: /spec/rayClusterSpec/headGroupSpec/template
    - forEach: /spec/rayClusterSpec/workerGroupSpecs
      nameFrom: /groupName
      replicas: /replicas
      effectiveReplicas: >-
        cel.bind(wanted, max(item.?replicas.orValue(0), item.?minReplicas.orValue(0)),
        min(wanted, item.?maxReplicas.orValue(wanted)))
      pods:
        - name: host
          count: /numOfHosts
          podTemplate: /template
    - name: submitter
      when: has(spec.submitterPodTemplate)
      defaultReplicas: 1
      podTemplate: /spec/submitterPodTemplate
  notes:
    - The submitter pod is counted only when submitterPodTemplate describes it.
---
apiVersion: stocktake.dev/v1alpha1
kind: WorkloadParser
metadata:
  name: ray-service
spec:
  target: { group: ray.io, kind: RayService }
  components:
    - name: head
      when: has(spec.rayClusterConfig)
      defaultReplicas: 1
      podTemplate: /spec/rayClusterConfig/headGroupSpec/template
    - forEach: /spec/rayClusterConfig/workerGroupSpecs
      nameFrom: /groupName
      replicas: /replicas
      effectiveReplicas: >-
        cel.bind(wanted, max(item.?replicas.orValue(0), item.?minReplicas.orValue(0)),
        min(wanted, item.?maxReplicas.orValue(wanted)))
      pods:
        - name: host
          count: /numOfHosts
          podTemplate: /template
