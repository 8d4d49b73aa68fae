apiVersion: stocktake.dev/v1alpha1
kind: WorkloadParser
metadata:
  name: jobset
  annotations:
    stocktake.dev/source: kubernetes-sigs/jobset api/jobset/v1alpha2/jobset_types.go, pkg/controllers/jobset_controller.go, pkg/webhooks/jobset_webhook.go
spec:
  target: { group: jobset.x-k8s.io, kind: JobSet }
  components:
    - forEach: /spec/replicatedJobs
      nameFrom: /name
      replicas: /replicas
      readyReplicas: >-
        cel.bind(jobs, object.status.?replicatedJobsStatus.orValue([]).filter(j, j.name == item.name),
        size(jobs) == 0 ? dyn(null) : dyn(jobs[0].ready + jobs[0].succeeded))
      defaultReplicas: 1
      pods:
        - name: job pod
          count: >-
            cel.bind(wanted, item.?template.?spec.?parallelism.orValue(1),
            min(wanted, item.?template.?spec.?completions.orValue(wanted)))
          podTemplate: /template/spec/template
      cautions:
        - when: 'true'
          ifDivided: true
          message: The webhook refuses any change to replicatedJobs[].replicas, so a cluster keeps its first share until its JobSet is deleted.
        - when: has(spec.coordinator) && spec.coordinator.?replicatedJob.orValue('') == item.?name.orValue('')
          ifDivided: true
          message: The webhook refuses a share that is not greater than coordinator.jobIndex.
  keepWhole:
    - reason: its Jobs find each other, and succeed or fail together
  cautions:
    - when: spec.?suspend.orValue(false)
      message: spec.suspend is true, so no pods run yet. The figures are for when it is resumed.
    - when: >-
        ([object] + spec.?replicatedJobs.orValue([]).map(j, j.?template.orValue({}))).exists(o,
          'alpha.jobset.sigs.k8s.io/exclusive-topology' in o.?metadata.?annotations.orValue({}))
      message: The annotation alpha.jobset.sigs.k8s.io/exclusive-topology gives each Job a topology domain to itself. The affinity or node selector that the operator adds for this is left out.
