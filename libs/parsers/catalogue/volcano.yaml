apiVersion: stocktake.dev/v1alpha1
kind: WorkloadParser
metadata:
  name: volcano-job
spec:
  target: { group: batch.volcano.sh, kind: Job }
  components:
    - name: task
      forEach: /spec/tasks
      nameFrom: /name
      replicas: /replicas
      defaultReplicas: 0
      podTemplate: /template
  keepWhole:
    - reason: its pods are scheduled as one gang
