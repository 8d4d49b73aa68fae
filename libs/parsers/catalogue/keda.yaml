apiVersion: stocktake.dev/v1alpha1
kind: WorkloadParser
metadata:
  name: keda-scaledjob
  annotations:
    stocktake.dev/source: kedacore/keda apis/keda/v1alpha1/scaledjob_types.go, apis/keda/v1alpha1/scaledjob_webhook.go, pkg/scaling/executor/scale_jobs.go, controllers/keda/scaledjob_controller.go, config/crd/bases/keda.sh_scaledjobs.yaml
spec:
  target: { group: keda.sh, kind: ScaledJob }
  variables:
    - name: floor
      expression: spec.?minReplicaCount.orValue(0)
    # Any value that is not one of Go's spellings of false pauses it.
    - name: paused
      expression: >-
        !(object.?metadata.?annotations[?'autoscaling.keda.sh/paused'].orValue('false')
        in ['false', 'False', 'FALSE', 'f', 'F', '0'])
  replicas: /spec/minReplicaCount
  defaultReplicas: 0
  # Only a stated ceiling caps the floor.
  effectiveReplicas: min(vars.floor, spec.?maxReplicaCount.orValue(vars.floor))
  pods:
    - name: job pod
      count: >-
        cel.bind(wanted, spec.jobTargetRef.?parallelism.orValue(1),
        min(wanted, spec.jobTargetRef.?completions.orValue(wanted)))
      podTemplate: /spec/jobTargetRef/template
  follow:
    # A floor of 0 gives no proportion to divide the ceiling by.
    - { path: /spec/maxReplicaCount, when: vars.floor > 0, minimum: 1 }
  keepWhole:
    - reason: events decide how many Jobs run, and minReplicaCount is only their floor
  cautions:
    - when: vars.paused
      message: autoscaling.keda.sh/paused is set, so no Job starts. The figures are for when it is resumed.
    - when: '!has(spec.maxReplicaCount)'
      ifDivided: true
      message: spec.maxReplicaCount is not set, so each cluster may start 100 Jobs beyond its share.
    - when: has(spec.maxReplicaCount) && vars.floor == 0
      ifDivided: true
      message: spec.minReplicaCount is 0, so each cluster keeps the whole of spec.maxReplicaCount.
