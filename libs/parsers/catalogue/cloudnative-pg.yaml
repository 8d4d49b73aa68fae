apiVersion: stocktake.dev/v1alpha1
kind: WorkloadParser
metadata:
  name: cnpg-cluster
spec:
  target: { group: postgresql.cnpg.io, kind: Cluster }
  replicas: /spec/instances
  defaultReplicas: 1
  resources: /spec/resources
  nodeSelector: /spec/affinity/nodeSelector
  tolerations: /spec/affinity/tolerations
  affinity: >-
    cel.bind(own, spec.?affinity.orValue({}),
    !has(own.nodeAffinity) && !has(own.additionalPodAffinity) && !has(own.additionalPodAntiAffinity)
    ? dyn(null)
    : dyn({
      'nodeAffinity': own.?nodeAffinity,
      'podAffinity': own.?additionalPodAffinity,
      'podAntiAffinity': own.?additionalPodAntiAffinity
    }))
  keepWhole:
    - reason: each cluster would run a separate database with a primary of its own
  notes:
    - The anti-affinity that the operator adds between instances is not reported.
