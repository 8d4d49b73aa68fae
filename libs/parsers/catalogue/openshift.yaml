apiVersion: stocktake.dev/v1alpha1
kind: WorkloadParser
metadata:
  name: openshift-deploymentconfig
  annotations:
    stocktake.dev/source: >-
      openshift/openshift-controller-manager pkg/apps/deploymentconfig/deploymentconfig_controller.go,
      vendor/github.com/openshift/api/apps/v1/types.go
    stocktake.dev/assumes: No rollout is under way, so there is no deployer or hook pod.
spec:
  target: { group: apps.openshift.io, kind: DeploymentConfig }
  replicas: /spec/replicas
  readyReplicas: /status/readyReplicas
  # The field is a plain integer, so the server cannot tell an absent count from 0.
  defaultReplicas: 0
  podTemplate: /spec/template
  follow:
    - { path: /spec/strategy/rollingParams/maxUnavailable, minimum: 1 }
  keepWhole:
    - when: &test spec.?test.orValue(false)
      reason: it is a test, which is scaled to 0 after each rollout whatever its count
  cautions:
    - when: *test
      message: spec.test is true, so its replicas run only during a rollout.
