apiVersion: stocktake.dev/v1alpha1
kind: WorkloadParser
metadata:
  name: kserve-inferenceservice
spec:
  target: { group: serving.kserve.io, kind: InferenceService }
  primaryComponent: predictor
  components:
    - forEach: >-
        {
          'predictor': spec.predictor,
          'transformer': spec.?transformer,
          'explainer': spec.?explainer
        }
      replicas: /minReplicas
      defaultReplicas: 1
      podSpec: item
      # The serving container is under model, or under a key named for its framework.
      resources: >-
        item.filter(k, k != 'workerSpec' && type(item[k]) == map && 'resources' in item[k])
        .map(k, item[k].resources)[?0]
  keepWhole:
    - reason: it is autoscaled, and minReplicas is only its floor
  notes:
    - Defaults from the ServingRuntime, injected containers and workerSpec are not counted.
