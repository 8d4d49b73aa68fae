apiVersion: stocktake.dev/v1alpha1
kind: WorkloadParser
metadata:
  name: agones-fleet
spec:
  target: { group: agones.dev, kind: Fleet }
  replicas: /spec/replicas
  defaultReplicas: 0
  podTemplate: /spec/template/spec/template
  operatorResources: "{'requests': {'cpu': '30m'}}"
  notes:
    - The 30m of CPU for the SDK sidecar is Agones' default, and can be configured.
