apiVersion: stocktake.dev/v1alpha1
kind: WorkloadParser
metadata:
  name: argo-rollout
  annotations:
    stocktake.dev/source: >-
      argoproj/argo-rollouts pkg/apis/rollouts/validation/validation.go, rollout/templateref.go,
      utils/replicaset/canary.go, utils/replicaset/replicaset.go
    stocktake.dev/assumes: No update is under way, so there are no canary or preview pods.
spec:
  target: { group: argoproj.io, kind: Rollout }
  reference: spec.?workloadRef
  variables:
    - { name: canary, expression: 'spec.?strategy.?canary.orValue({})' }
    - { name: steps, expression: 'vars.canary.?steps.orValue([])' }
    - { name: digits, expression: '[0, 1, 2, 3, 4, 5, 6, 7, 8, 9]' }
    - name: indexes
      expression: >-
        size(vars.steps) == 0 ? []
        : flatten(vars.digits.map(tens, vars.digits.map(ones, tens * 10 + ones)))
    - { name: stepIndexes, expression: 'vars.indexes.filter(i, i < size(vars.steps))' }
  replicas: /spec/replicas
  readyReplicas: /status/readyReplicas
  defaultReplicas: 1
  # A PodTemplate object holds its template at the top, and the others under spec.
  podTemplate: >-
    !has(spec.workloadRef) ? spec.template
    : referenced == null ? dyn(null)
    : referenced.kind == 'PodTemplate' ? dyn(referenced.?template) : dyn(referenced.?spec.?template)
  # A minimum of 1, since at 0 a cluster would send traffic to, analyse or promote no pods at all.
  follow:
    - path: /spec/strategy/canary/minPodsPerReplicaSet
    - { path: /spec/strategy/canary/maxUnavailable, minimum: 1 }
    - { path: /spec/strategy/blueGreen/maxUnavailable, minimum: 1 }
    - path: /spec/strategy/blueGreen/previewReplicaCount
      when: spec.?strategy.?blueGreen.?previewReplicaCount.orValue(0) > 0
      minimum: 1
    - path: /spec/strategy/canary/replicaProgressThreshold/value
      when: >-
        vars.canary.?replicaProgressThreshold.?type.orValue('') == 'Pods'
        && vars.canary.replicaProgressThreshold.?value.orValue(0) > 0
      minimum: 1
    - path: >-
        vars.stepIndexes.filter(i, vars.steps[i].?setCanaryScale.?replicas.orValue(0) > 0)
        .map(i, '/spec/strategy/canary/steps/' + string(i) + '/setCanaryScale/replicas')
      minimum: 1
    - path: >-
        flatten(vars.stepIndexes.filter(i, 'experiment' in vars.steps[i]).map(i,
          cel.bind(templates, vars.steps[i].experiment.?templates.orValue([]),
            vars.indexes.filter(j, j < size(templates) && templates[j].?replicas.orValue(0) > 0)
              .map(j, '/spec/strategy/canary/steps/' + string(i)
                + '/experiment/templates/' + string(j) + '/replicas'))))
      minimum: 1
  cautions:
    - when: size(vars.steps) > 100
      ifDivided: true
      message: Only the replicas in the first 100 of spec.strategy.canary.steps follow the count.
---
apiVersion: stocktake.dev/v1alpha1
kind: WorkloadParser
metadata:
  name: argo-workflow
  annotations:
    stocktake.dev/source: >-
      argoproj/argo-workflows workflow/controller/operator.go, workflow/controller/workflowpod.go,
      workflow/util/merge.go
    stocktake.dev/assumes: The controller's configuration adds no requests and no workflow defaults.
spec:
  target: { group: argoproj.io, kind: Workflow }
  reference: >-
    !spec.?workflowTemplateRef.?name.hasValue() ? dyn(null)
    : cel.bind(wide, spec.workflowTemplateRef.?clusterScope.orValue(false), dyn({
      'apiVersion': 'argoproj.io/v1alpha1',
      'kind': wide ? 'ClusterWorkflowTemplate' : 'WorkflowTemplate',
      'name': spec.workflowTemplateRef.name,
      'clusterScoped': wide
    }))
  variables:
    - { name: base, expression: 'referenced == null ? dyn({}) : referenced.?spec.orValue({})' }
    - { name: flow, expression: 'referenced == null ? spec : merge(vars.base, spec)' }
    # Argo merges tolerations by key, here and in templateDefaults.
    - name: tolerations
      expression: >-
        cel.bind(own, spec.?tolerations.orValue([]), own + vars.base.?tolerations.orValue([])
          .filter(t, !own.exists(o, o.?key.orValue('') == t.?key.orValue(''))))
    - { name: defaults, expression: 'vars.flow.?templateDefaults.orValue({})' }
    - { name: templates, expression: 'vars.flow.?templates.orValue([])' }
    # A DAG or a list of steps lends its placement to the templates that it calls.
    - name: callers
      expression: >-
        vars.templates.filter(t, has(t.dag) || has(t.steps)).map(t,
          cel.bind(steps, t.?dag.?tasks.orValue([]) + flatten(t.?steps.orValue([])), {
            'name': t.?name.orValue('template'),
            'steps': steps,
            'calls': fromEntries(steps.filter(s, has(s.template)).map(s, [s.template, true])),
            'placement': fromEntries(['nodeSelector', 'tolerations', 'affinity']
              .filter(field, field in t && size(t[field]) > 0).map(field, [field, t[field]]))
          }))
    - { name: lends, expression: 'vars.callers.exists(c, size(c.placement) > 0)' }
    - name: named
      expression: >-
        vars.templates.map(t, cel.bind(name, t.?name.orValue('template'), {
          'name': name,
          'template': t,
          'lent': vars.lends ? vars.callers.filter(c, c.calls[?name].hasValue()).map(c, c.placement) : []
        }))
    - name: inline
      expression: >-
        flatten(vars.callers.map(c, c.steps.filter(s, has(s.inline)).map(s, {
          'name': c.name + '.' + s.?name.orValue('inline'),
          'template': s.inline,
          'lent': [c.placement]
        })))
    - name: leaves
      expression: >-
        (vars.named + vars.inline).filter(leaf,
          has(leaf.template.container) || has(leaf.template.script) || has(leaf.template.containerSet))
  components:
    - forEach: vars.leaves
      nameFrom: item.name
      variables:
        - name: own
          expression: 'size(vars.defaults) == 0 ? item.template : merge(vars.defaults, item.template)'
        - { name: lent, expression: 'item.lent[?0].orValue({})' }
        - name: selector
          expression: >-
            [vars.own, vars.lent, vars.flow].map(layer, layer.?nodeSelector.orValue({}))
            .filter(found, size(found) > 0)[?0].orValue({})
        - name: tolerated
          expression: >-
            cel.bind(stated, item.template.?tolerations.orValue([]), [
              stated + vars.defaults.?tolerations.orValue([])
                .filter(t, !stated.exists(o, o.?key.orValue('') == t.?key.orValue(''))),
              vars.lent.?tolerations.orValue([]),
              vars.tolerations
            ]).filter(found, size(found) > 0)[?0].orValue([])
        - name: affinity
          expression: vars.own.?affinity.or(vars.lent.?affinity).or(vars.flow.?affinity).orValue({})
        - name: parameters
          expression: >-
            vars.selector.filter(label, (label + string(vars.selector[label])).contains('{{'))
      # Defaults for one type of template do not reach the other types.
      podSpec: >-
        {
          'containers': (has(item.template.container) ? dyn([vars.own.container])
            : has(item.template.containerSet) ? vars.own.containerSet.?containers.orValue([])
            : dyn([vars.own.script])) + vars.own.?sidecars.orValue([]),
          'initContainers': vars.own.?initContainers,
          'resources': vars.own.?podResources.or(vars.flow.?podResources),
          'resourceClaims': [vars.own, vars.flow].map(layer, layer.?resourceClaims.orValue([]))
            .filter(found, size(found) > 0)[?0]
        }
      nodeSelector: >-
        fromEntries(vars.selector.filter(label, !(label in vars.parameters))
          .map(label, [label, vars.selector[label]]))
      tolerations: vars.tolerated
      affinity: 'size(vars.affinity) > 0 ? vars.affinity : dyn(null)'
      cautions:
        - when: size(vars.parameters) > 0
          message: A nodeSelector label that depends on a parameter is left out.
        - when: >-
            vars.tolerated.exists(t, (t.?key.orValue('') + string(t.?value.orValue(''))).contains('{{'))
            || vars.affinity.?nodeAffinity.?requiredDuringSchedulingIgnoredDuringExecution
              .?nodeSelectorTerms.orValue([]).exists(term, term.?matchExpressions.orValue([])
                .exists(e, ([e.?key.orValue('')] + e.?values.orValue([])).exists(v, string(v).contains('{{'))))
          message: A parameter in tolerations or affinity is reported as written, and matches no node.
        - when: >-
            ['nodeSelector', 'tolerations', 'affinity'].exists(field, !(field in vars.own)
              && item.lent.exists(other, other[?field].orValue(null) != vars.lent[?field].orValue(null)))
          message: >-
            Templates with different nodeSelector, tolerations or affinity call the same template.
            The placement from the first of them is reported.
        - when: vars.own.?podSpecPatch.orValue('') != '' || vars.flow.?podSpecPatch.orValue('') != ''
          message: podSpecPatch may change the resources or placement of a pod, and is not read.
  cautions:
    - when: >-
        vars.flow.?hooks.orValue({}).exists(name, 'templateRef' in vars.flow.hooks[name])
        || vars.callers.exists(c, c.steps.exists(s, has(s.templateRef)
          || s.?hooks.orValue({}).exists(name, 'templateRef' in s.hooks[name])))
      message: A step or hook runs another object's template through templateRef, whose pods are not reported.
    - when: vars.inline.exists(step, has(step.template.dag) || has(step.template.steps))
      message: An inline template has a dag or steps of its own, whose pods are not reported.
    - when: >-
        (vars.named + vars.inline).exists(step,
          step.template.?resource.?action.orValue('') in ['create', 'apply', 'replace'])
      message: A resource template creates an object from its manifest, and any pods of that are not reported.
