apiVersion: stocktake.dev/v1alpha1
kind: WorkloadParser
metadata:
  name: openshift-deploymentconfig
spec:
  target: { group: apps.openshift.io, kind: DeploymentConfig }
  replicas: /spec/replicas
  podTemplate: /spec/template
  notes:
    - strategy.resources is for the deployer pod, and is not counted.
