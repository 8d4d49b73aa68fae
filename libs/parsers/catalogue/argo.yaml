apiVersion: stocktake.dev/v1alpha1
kind: WorkloadParser
metadata:
  name: argo-rollout
spec:
  target: { group: argoproj.io, kind: Rollout }
  replicas: /spec/replicas
  defaultReplicas: 1
  reference: spec.?workloadRef
  # A PodTemplate object holds its template at the top, and the others under spec.
  podTemplate: >-
    !has(spec.workloadRef) ? spec.template
    : referenced == null ? dyn(null)
    : referenced.kind == 'PodTemplate' ? referenced.template : referenced.spec.template
---
apiVersion: stocktake.dev/v1alpha1
kind: WorkloadParser
metadata:
  name: argo-workflow
spec:
  target: { group: argoproj.io, kind: Workflow }
  components:
    - forEach: >-
        spec.?templates.orValue([]).filter(t, has(t.container) || has(t.script) || has(t.containerSet))
      nameFrom: /name
      podSpec: >-
        {
          'containers': item.?containerSet.?containers.orValue([item.?container.orValue(item.?script)])
            + item.?sidecars.orValue([]),
          'initContainers': item.?initContainers
        }
      nodeSelector: item.?nodeSelector.or(spec.?nodeSelector)
      tolerations: item.?tolerations.or(spec.?tolerations)
      affinity: item.?affinity.or(spec.?affinity)
  notes:
    - How many pods run at once depends on the steps; parallelism is only a ceiling.
    - Templates from a WorkflowTemplate, podSpecPatch and the executor's container are not counted.
