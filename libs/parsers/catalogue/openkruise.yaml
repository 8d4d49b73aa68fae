apiVersion: stocktake.dev/v1alpha1
kind: WorkloadParser
metadata:
  name: kruise-cloneset
spec:
  target: { group: apps.kruise.io, kind: CloneSet }
  replicas: /spec/replicas
  defaultReplicas: 1
  podTemplate: /spec/template
---
apiVersion: stocktake.dev/v1alpha1
kind: WorkloadParser
metadata:
  name: kruise-statefulset
spec:
  target: { group: apps.kruise.io, kind: StatefulSet }
  replicas: /spec/replicas
  defaultReplicas: 1
  podTemplate: /spec/template
---
apiVersion: stocktake.dev/v1alpha1
kind: WorkloadParser
metadata:
  name: kruise-uniteddeployment
spec:
  target: { group: apps.kruise.io, kind: UnitedDeployment }
  replicas: /spec/replicas
  defaultReplicas: 1
  podTemplate: >-
    spec.template.?statefulSetTemplate
    .or(spec.template.?advancedStatefulSetTemplate)
    .or(spec.template.?cloneSetTemplate)
    .orValue(spec.template.deploymentTemplate).spec.template
  notes:
    - Each subset adds node terms, tolerations and patches of its own, which are not reported.
    - A subset with a fixed number of replicas keeps that number in every cluster; prefer percentages.
---
apiVersion: stocktake.dev/v1alpha1
kind: WorkloadParser
metadata:
  name: kruise-broadcastjob
spec:
  target: { group: apps.kruise.io, kind: BroadcastJob }
  podTemplate: /spec/template
  notes:
    - It runs one pod on each eligible node; parallelism is only a ceiling.
---
apiVersion: stocktake.dev/v1alpha1
kind: WorkloadParser
metadata:
  name: kruise-sidecarset
spec:
  target: { group: apps.kruise.io, kind: SidecarSet }
  components:
    - name: sidecars
      when: 'false'
      podSpec: /spec
  notes:
    - Its containers are injected into other workloads' pods, and are not counted there.
