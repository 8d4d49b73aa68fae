apiVersion: stocktake.dev/v1alpha1
kind: WorkloadParser
metadata:
  name: volcano-job
  annotations:
    stocktake.dev/source: volcano-sh/volcano pkg/webhooks/admission/jobs/validate/admit_job.go, pkg/webhooks/admission/jobs/mutate/mutate_job.go, pkg/controllers/job/state/running.go
spec:
  target: { group: batch.volcano.sh, kind: Job }
  variables:
    - name: total
      expression: sum(spec.?tasks.orValue([]).map(t, t.?replicas.orValue(0)))
  components:
    - name: task
      forEach: /spec/tasks
      nameFrom: /name
      variables:
        # Every cluster runs all of the other tasks' pods.
        - name: others
          expression: vars.total - item.?replicas.orValue(0)
        - name: gangNeedsTask
          expression: spec.?minAvailable.orValue(0) > vars.others
      replicas: /replicas
      defaultReplicas: 0
      podTemplate: /template
      follow:
        - path: /minAvailable
        - when: vars.gangNeedsTask
          path: "'/spec/minAvailable'"
        - when: vars.others == 0
          path: "'/spec/minSuccess'"
          minimum: 1
      cautions:
        - when: vars.gangNeedsTask && vars.others > 0
          ifDivided: true
          message: spec.minAvailable is divided with this task, but also counts the other tasks, which every cluster runs whole. A gang may start with fewer pods than it needs.
        - when: vars.others > 0 && spec.?minSuccess.orValue(0) > vars.others
          ifDivided: true
          message: spec.minSuccess is not divided, so the Job fails in a cluster that has fewer pods.
        - when: has(item.partitionPolicy)
          ifDivided: true
          message: The webhook refuses a share other than partitionPolicy's totalPartitions times its partitionSize.
        - when: vars.others == 0
          ifDivided: true
          message: A cluster whose share of replicas is 0 gets a Job with no pods, which never completes.
  keepWhole:
    - reason: its pods are scheduled as one gang
---
apiVersion: stocktake.dev/v1alpha1
kind: WorkloadParser
metadata:
  name: volcano-cronjob
  annotations:
    stocktake.dev/source: volcano-sh/volcano staging/src/volcano.sh/apis/pkg/apis/batch/v1alpha1/job.go, pkg/controllers/cronjob/cronjob_controller_util.go
    stocktake.dev/assumes: One of its Jobs runs at a time.
spec:
  target: { group: batch.volcano.sh, kind: CronJob }
  components:
    # Each run is one gang, so its counts are reported and never divided.
    - name: task
      forEach: /spec/jobTemplate/spec/tasks
      nameFrom: /name
      effectiveReplicas: /replicas
      defaultReplicas: 0
      podTemplate: /template
  cautions:
    - when: spec.?suspend.orValue(false)
      message: spec.suspend is true, so no pods run yet. The figures are for when it is resumed.
