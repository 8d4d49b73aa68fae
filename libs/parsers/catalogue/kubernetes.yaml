apiVersion: stocktake.dev/v1alpha1
kind: WorkloadParser
metadata:
  name: daemonset
spec:
  target: { group: apps, kind: DaemonSet }
  podTemplate: /spec/template
  notes:
    - It runs one pod on each eligible node, so its total depends on the cluster.
---
apiVersion: stocktake.dev/v1alpha1
kind: WorkloadParser
metadata:
  name: replicationcontroller
spec:
  target: { group: '', kind: ReplicationController }
  replicas: /spec/replicas
  defaultReplicas: 1
  podTemplate: /spec/template
---
apiVersion: stocktake.dev/v1alpha1
kind: WorkloadParser
metadata:
  name: pod
spec:
  target: { group: '', kind: Pod }
  defaultReplicas: 1
  podSpec: /spec
---
apiVersion: stocktake.dev/v1alpha1
kind: WorkloadParser
metadata:
  name: job
spec:
  target: { group: batch, kind: Job }
  replicas: /spec/parallelism
  defaultReplicas: 1
  effectiveReplicas: >-
    cel.bind(wanted, spec.?parallelism.orValue(1),
    min(wanted, spec.?completions.orValue(wanted)))
  podTemplate: /spec/template
  keepWhole:
    - when: has(spec.completions)
      reason: every cluster would run all of its completions
---
apiVersion: stocktake.dev/v1alpha1
kind: WorkloadParser
metadata:
  name: cronjob
spec:
  target: { group: batch, kind: CronJob }
  replicas: /spec/jobTemplate/spec/parallelism
  defaultReplicas: 1
  effectiveReplicas: >-
    cel.bind(wanted, spec.jobTemplate.spec.?parallelism.orValue(1),
    min(wanted, spec.jobTemplate.spec.?completions.orValue(wanted)))
  podTemplate: /spec/jobTemplate/spec/template
  keepWhole:
    - when: has(spec.jobTemplate.spec.completions)
      reason: every cluster would run all of its completions
