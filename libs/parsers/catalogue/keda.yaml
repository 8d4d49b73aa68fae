apiVersion: stocktake.dev/v1alpha1
kind: WorkloadParser
metadata:
  name: keda-scaledjob
spec:
  target: { group: keda.sh, kind: ScaledJob }
  replicas: /spec/minReplicaCount
  defaultReplicas: 0
  pods:
    - name: job pod
      count: >-
        cel.bind(wanted, spec.jobTargetRef.?parallelism.orValue(1),
        min(wanted, spec.jobTargetRef.?completions.orValue(wanted)))
      podTemplate: /spec/jobTargetRef/template
  keepWhole:
    - reason: events decide how many Jobs run, and minReplicaCount is only their floor
