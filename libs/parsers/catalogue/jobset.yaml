apiVersion: stocktake.dev/v1alpha1
kind: WorkloadParser
metadata:
  name: jobset
spec:
  target: { group: jobset.x-k8s.io, kind: JobSet }
  components:
    - forEach: /spec/replicatedJobs
      nameFrom: /name
      replicas: /replicas
      defaultReplicas: 1
      pods:
        - name: job pod
          count: >-
            cel.bind(wanted, item.template.spec.?parallelism.orValue(1),
            min(wanted, item.template.spec.?completions.orValue(wanted)))
          podTemplate: /template/spec/template
  keepWhole:
    - reason: its Jobs find each other, and succeed or fail together
