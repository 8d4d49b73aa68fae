apiVersion: stocktake.dev/v1alpha1
kind: WorkloadParser
metadata:
  name: appwrapper
  annotations:
    stocktake.dev/source: project-codeflare/appwrapper pkg/utils/utils.go, internal/controller/appwrapper/resource_management.go
    stocktake.dev/assumes: Autopilot has marked no GPU node as unhealthy.
spec:
  target: { group: workload.codeflare.dev, kind: AppWrapper }
  variables:
    # A kind with no parser falls back on its podSets, then on a pod template in the usual place.
    # Kubernetes' own kinds that have none of these, such as a Service, have no pods.
    - name: parts
      expression: >-
        flatten(spec.?components.orValue([]).filter(c, has(c.template)).map(c,
          known(c.template)
          ? dyn([{'object': c.template}])
          : size(c.?podSets.orValue([])) > 0
          ? dyn(c.podSets.map(s, {'count': s.?replicas, 'template': at(c, s.path)}))
          : c.template.?spec.?template.?spec.?containers.hasValue()
          ? dyn([{
              'count': c.template.spec.?replicas.or(c.template.spec.?parallelism),
              'template': c.template.spec.template,
              'guessed': true}])
          : c.template.?apiVersion.orValue('v1').matches('^([a-z]+/|[a-z.]+[.]k8s[.]io/)?v[0-9a-z]+$')
          ? dyn([])
          : dyn([{'unread': true}])))
  components:
    # The wrapped object has a count of its own, so podSets[].replicas is never divided.
    - name: podset
      forEach: vars.parts.filter(p, !has(p.unread))
      workload: item.?object
      effectiveReplicas: /count
      defaultReplicas: 1
      podTemplate: item.?template
      cautions:
        - when: has(item.guessed)
          message: A wrapped object has no parser and no podSets, so its pods are guessed from its spec.template.
  cautions:
    - when: vars.parts.exists(p, has(p.unread))
      message: A custom resource in spec.components has no parser and no podSets, so any pods that it runs are not counted.
    - when: spec.?suspend.orValue(false)
      message: spec.suspend is true, so no pods run yet. The figures are for when it is resumed.
    - when: >-
        spec.?components.orValue([]).exists(c, c.?podSetInfos.orValue([]).exists(i,
          size(i.?nodeSelector.orValue({})) > 0 || size(i.?tolerations.orValue([])) > 0))
      message: The node selectors and tolerations in components[].podSetInfos are left out.
