apiVersion: stocktake.dev/v1alpha1
kind: WorkloadParser
metadata:
  name: knative-service
  annotations:
    stocktake.dev/source: knative/serving pkg/reconciler/revision/resources/queue.go, pkg/reconciler/revision/resources/resourceboundary.go, pkg/apis/serving/register.go, pkg/apis/serving/v1/revision_defaults.go, pkg/apis/autoscaling/v1alpha1/pa_lifecycle.go, pkg/deployment/config.go
    stocktake.dev/assumes: As shipped, queue-proxy requests 25m of CPU, and the cluster sets no default requests or min-scale.
spec:
  target: { group: serving.knative.dev, kind: Service, versions: [v1] }
  variables:
    - name: annotations
      expression: spec.?template.?metadata.?annotations.orValue({})
    - name: minScale
      expression: >-
        string(vars.annotations[?'autoscaling.knative.dev/min-scale']
        .or(vars.annotations[?'autoscaling.knative.dev/minScale']).orValue('0'))
    - name: isCount
      expression: vars.minScale.matches('^[+]?[0-9]{1,9}$')
    - name: queue
      expression: withPrefix(vars.annotations, 'queue.sidecar.serving.knative.dev/')
    - name: percent
      expression: >-
        cel.bind(text, string(vars.queue[?'resource-percentage']
        .or(vars.queue[?'resourcePercentage']).orValue('')),
        text.matches('^([0-9]{1,3}([.][0-9]*)?|[.][0-9]+)$') ? double(text) : 0.0)
    - name: containers
      expression: spec.?template.?spec.?containers.orValue([])
    # The percentage is of what the serving container states, and is held within these bounds.
    - name: proportional
      expression: >-
        cel.bind(own, vars.containers[?0].?resources.orValue({}), fromEntries([
          ['requests', {'cpu': ['25m', '100m'], 'memory': ['50Mi', '200Mi']}],
          ['limits', {'cpu': ['40m', '500m'], 'memory': ['200Mi', '500Mi']}]
        ].map(side, [side[0], fromEntries(['cpu', 'memory']
          .filter(r, vars.percent > 0.0 && milli(own[?side[0]][?r].orValue('0')) > 0)
          .map(r, cel.bind(part,
            max(milli(side[1][r][0]), min(milli(side[1][r][1]),
              int(double(milli(own[side[0]][r])) * (vars.percent / 100.0)))),
            [r, r == 'cpu' ? string(part) + 'm' : string((part + 999) / 1000)])))])))
    # Knative passes over a size that is no quantity.
    - name: stated
      expression: >-
        fromEntries(['request', 'limit'].map(side, [side + 's', fromEntries(
          ['cpu', 'memory', 'ephemeral-storage']
          .map(r, [r, vars.queue[?(r + '-resource-' + side)].orValue('')])
          .filter(size, string(size[1])
            .matches('^[+]?([0-9]+[.]?[0-9]*|[.][0-9]+)([KMGTPE]i|[numkMGTPE]|[eE][-+]?[0-9]+)?$')))]))
  effectiveReplicas: 'vars.isCount ? milli(vars.minScale) / 1000 : 0'
  podTemplate: /spec/template
  operatorResources: "merge(merge({'requests': {'cpu': '25m'}}, vars.proportional), vars.stated)"
  cautions:
    - when: '!vars.isCount'
      message: The annotation autoscaling.knative.dev/min-scale is not a whole number, and is read as 0.
    # The serving container is the one with a port, and parsers do not see ports.
    - when: vars.percent > 0.0 && size(vars.containers) > 1
      message: The resource-percentage annotation is applied to the first container, which may not be the one that serves.
    - when: >-
        spec.?traffic.orValue([]).exists(t,
        has(t.revisionName) && t.revisionName != spec.?template.?metadata.?name.orValue(''))
      message: spec.traffic names a revision other than the template's, whose pods are not counted.
