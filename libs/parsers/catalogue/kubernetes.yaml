apiVersion: stocktake.dev/v1alpha1
kind: WorkloadParser
metadata:
  name: daemonset
  annotations:
    stocktake.dev/source: kubernetes/api apps/v1/types.go
    stocktake.dev/assumes: The figures are for one pod, and one runs on each eligible node.
spec:
  target: { group: apps, kind: DaemonSet }
  podTemplate: /spec/template
---
apiVersion: stocktake.dev/v1alpha1
kind: WorkloadParser
metadata:
  name: replicationcontroller
  annotations:
    stocktake.dev/source: kubernetes/api core/v1/types.go
spec:
  target: { group: '', kind: ReplicationController }
  replicas: /spec/replicas
  readyReplicas: /status/readyReplicas
  defaultReplicas: 1
  podTemplate: /spec/template
---
apiVersion: stocktake.dev/v1alpha1
kind: WorkloadParser
metadata:
  name: pod
  annotations:
    stocktake.dev/source: kubernetes/api core/v1/types.go
spec:
  target: { group: '', kind: Pod }
  defaultReplicas: 1
  podSpec: /spec
  podLabels: object.?metadata.?labels
---
apiVersion: stocktake.dev/v1alpha1
kind: WorkloadParser
metadata:
  name: job
  annotations:
    stocktake.dev/source: kubernetes/api batch/v1/types.go; kubernetes/kubernetes pkg/apis/batch/v1/defaults.go
spec:
  target: { group: batch, kind: Job }
  replicas: /spec/parallelism
  readyReplicas: /status/ready
  defaultReplicas: 1
  effectiveReplicas: >-
    cel.bind(wanted, spec.?parallelism.orValue(1),
    min(wanted, spec.?completions.orValue(wanted)))
  podTemplate: /spec/template
  follow:
    - { path: /spec/suspend, as: Suspend }
  keepWhole:
    - when: &completions has(spec.completions)
      reason: every cluster would run all of its completions
    - when: has(spec.parallelism) && spec.parallelism <= 1
      reason: it runs at most one pod, and a Job whose share is 0 never finishes
    - when: &gang spec.?scheduling.?schedulingPolicy.?gang.hasValue()
      reason: its pods are scheduled as one gang
  cautions:
    - when: *completions
      ifDivided: true
      message: spec.completions is not divided, so every cluster with a share runs all of them.
    - when: *gang
      ifDivided: true
      message: >-
        spec.scheduling.schedulingPolicy.gang applies to each cluster alone, and a share below its
        minCount never starts.
    - when: size(spec.?scheduling.?resourceClaims.orValue([])) > 0
      message: spec.scheduling.resourceClaims asks for devices, which an inventory cannot express.
    - when: spec.?scheduling.?schedulingConstraints.orValue({}).size() > 0
      message: spec.scheduling.schedulingConstraints limits where the pods run, and is not reported.
    # The count stands, or resuming it would start the whole Job in every cluster.
    - when: spec.?suspend.orValue(false)
      message: spec.suspend is true, so no pods run yet. The figures are for when it is resumed.
---
apiVersion: stocktake.dev/v1alpha1
kind: WorkloadParser
metadata:
  name: cronjob
  annotations:
    stocktake.dev/source: kubernetes/api batch/v1/types.go; kubernetes/kubernetes pkg/apis/batch/v1/defaults.go
    stocktake.dev/assumes: Runs do not overlap.
spec:
  target: { group: batch, kind: CronJob }
  variables:
    - { name: job, expression: 'spec.?jobTemplate.?spec.orValue({})' }
  replicas: /spec/jobTemplate/spec/parallelism
  defaultReplicas: 1
  effectiveReplicas: >-
    cel.bind(wanted, vars.job.?parallelism.orValue(1),
    min(wanted, vars.job.?completions.orValue(wanted)))
  podTemplate: /spec/jobTemplate/spec/template
  follow:
    - { path: /spec/suspend, as: Suspend }
  keepWhole:
    - when: &completions has(vars.job.completions)
      reason: every cluster would run all of its completions
    - when: has(vars.job.parallelism) && vars.job.parallelism <= 1
      reason: it runs at most one pod, so dividing would stop it in all clusters but one
    - when: &gang vars.job.?scheduling.?schedulingPolicy.?gang.hasValue()
      reason: its pods are scheduled as one gang
  cautions:
    - when: *completions
      ifDivided: true
      message: >-
        spec.jobTemplate.spec.completions is not divided, so every cluster with a share runs all of
        them.
    - when: *gang
      ifDivided: true
      message: >-
        spec.jobTemplate.spec.scheduling.schedulingPolicy.gang applies to each cluster alone, and a
        share below its minCount never starts.
    - when: size(vars.job.?scheduling.?resourceClaims.orValue([])) > 0
      message: >-
        spec.jobTemplate.spec.scheduling.resourceClaims asks for devices, which an inventory cannot
        express.
    - when: vars.job.?scheduling.?schedulingConstraints.orValue({}).size() > 0
      message: >-
        spec.jobTemplate.spec.scheduling.schedulingConstraints limits where the pods run, and is not
        reported.
    - when: spec.?suspend.orValue(false)
      message: spec.suspend is true, so no Job starts. The figures are for when it is resumed.
    - when: vars.job.?suspend.orValue(false)
      message: >-
        spec.jobTemplate.spec.suspend is true, so each Job starts with no pods. The figures are for
        when it is resumed.
