apiVersion: stocktake.dev/v1alpha1
kind: WorkloadParser
metadata:
  name: knative-service
spec:
  target: { group: serving.knative.dev, kind: Service }
  effectiveReplicas: >-
    cel.bind(annotations, spec.template.?metadata.?annotations.orValue({}),
    int(annotations[?'autoscaling.knative.dev/min-scale']
    .or(annotations[?'autoscaling.knative.dev/minScale']).orValue('0')))
  podTemplate: /spec/template
  operatorResources: "{'requests': {'cpu': '25m'}}"
  notes:
    - It is autoscaled; the count is its min-scale annotation, which is text and cannot be divided.
    - The 25m of CPU for queue-proxy is Knative's default, and can be configured.
