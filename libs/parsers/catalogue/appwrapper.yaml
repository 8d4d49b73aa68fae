apiVersion: stocktake.dev/v1alpha1
kind: WorkloadParser
metadata:
  name: appwrapper
spec:
  target: { group: workload.codeflare.dev, kind: AppWrapper }
  components:
    # The wrapped object has a count of its own, so podSets[].replicas is never divided.
    - name: podset
      forEach: >-
        flatten(spec.components.map(c,
          has(c.podSets)
          ? c.podSets.map(s, {'count': s.?replicas, 'template': at(c, s.path)})
          : c.template.kind == 'Pod'
          ? [{'template': c.template}]
          : c.template.?spec.?template.?spec.?containers.hasValue()
          ? [{'count': c.template.spec.?replicas.or(c.template.spec.?parallelism), 'template': c.template.spec.template}]
          : []))
      effectiveReplicas: /count
      defaultReplicas: 1
      podTemplate: /template
  notes:
    - A wrapped object with several pod templates is counted only if its podSets are declared.
