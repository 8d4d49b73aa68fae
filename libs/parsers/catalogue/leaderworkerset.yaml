apiVersion: stocktake.dev/v1alpha1
kind: WorkloadParser
metadata:
  name: leaderworkerset
spec:
  target: { group: leaderworkerset.x-k8s.io, kind: LeaderWorkerSet }
  replicas: /spec/replicas
  defaultReplicas: 1
  pods:
    - name: leader
      podTemplate: >-
        spec.leaderWorkerTemplate.?leaderTemplate.orValue(spec.leaderWorkerTemplate.workerTemplate)
    - name: worker
      count: max(spec.leaderWorkerTemplate.?size.orValue(1) - 1, 0)
      podTemplate: /spec/leaderWorkerTemplate/workerTemplate
