apiVersion: stocktake.dev/v1alpha1
kind: WorkloadParser
metadata:
  name: leaderworkerset
  annotations:
    stocktake.dev/source: >-
      kubernetes-sigs/lws api/leaderworkerset/v1/leaderworkerset_types.go,
      pkg/controllers/leaderworkerset_controller.go, pkg/webhooks/leaderworkerset_webhook.go,
      pkg/webhooks/pod_webhook.go
spec:
  target: { group: leaderworkerset.x-k8s.io, kind: LeaderWorkerSet }
  variables:
    - name: rolling
      expression: spec.?rolloutStrategy.?rollingUpdateConfiguration.orValue({})
    # Neither limit shrinks as the count grows, so a share of 1 is the first to be refused.
    - name: refusesOne
      expression: >-
        scaled(vars.rolling.?maxUnavailable.orValue(1), 1, false) == 0
        && scaled(vars.rolling.?maxSurge.orValue(0), 1, true) == 0
    - { name: annotations, expression: 'object.?metadata.?annotations.orValue({})' }
  replicas: /spec/replicas
  readyReplicas: /status/readyReplicas
  defaultReplicas: 1
  pods:
    - name: leader
      podTemplate: >-
        spec.leaderWorkerTemplate.?leaderTemplate.orValue(spec.leaderWorkerTemplate.workerTemplate)
    - name: worker
      count: max(spec.leaderWorkerTemplate.?size.orValue(1) - 1, 0)
      podTemplate: /spec/leaderWorkerTemplate/workerTemplate
  follow:
    - path: /spec/rolloutStrategy/rollingUpdateConfiguration/partition
    - { path: /spec/rolloutStrategy/rollingUpdateConfiguration/maxUnavailable, minimum: 1 }
  keepWhole:
    - when: vars.refusesOne
      reason: its webhook refuses a share at which maxUnavailable rounds down to 0 while maxSurge is 0
  cautions:
    - when: vars.refusesOne
      ifDivided: true
      message: >-
        A cluster refuses a share at which rollingUpdateConfiguration.maxUnavailable rounds down
        to 0. Make it a whole number, or set maxSurge.
    - when: size(spec.leaderWorkerTemplate.?volumeClaimTemplates.orValue([])) > 0
      ifSplit: true
      message: >-
        Each cluster numbers its groups from 0 and makes its own volumes from
        spec.leaderWorkerTemplate.volumeClaimTemplates. Data does not move with a share.
    - when: "'leaderworkerset.sigs.k8s.io/exclusive-topology' in vars.annotations"
      message: >-
        The annotation leaderworkerset.sigs.k8s.io/exclusive-topology gives each group a topology
        domain to itself, so fewer groups may fit than the requests suggest.
    - when: "'leaderworkerset.sigs.k8s.io/subgroup-exclusive-topology' in vars.annotations"
      message: >-
        The annotation leaderworkerset.sigs.k8s.io/subgroup-exclusive-topology gives each subgroup a
        topology domain to itself, so fewer groups may fit than the requests suggest.
