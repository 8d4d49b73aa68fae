apiVersion: stocktake.dev/v1alpha1
kind: WorkloadParser
metadata:
  name: stocktake-app
  annotations:
    stocktake.dev/source: stocktake/stocktake libs/controllers/src/app/children.ts
spec:
  target: { group: stocktake.dev, kind: App }
  components:
    - name: main
      when: object.?spec.?deployment.hasValue()
      replicas: /spec/deployment/replicas
      defaultReplicas: 1
      readyReplicas: /status/deployment/readyReplicas
      resources: /spec/deployment/resources
      podLabels: "{'stocktake.dev/app': object.metadata.name}"
---
apiVersion: stocktake.dev/v1alpha1
kind: WorkloadParser
metadata:
  name: stocktake-foo
  annotations:
    stocktake.dev/source: stocktake/stocktake libs/controllers/src/foo/index.ts
    stocktake.dev/assumes: It is the Foo that Stocktake ships, whose pods request nothing.
spec:
  target: { group: example.com, kind: Foo, versions: [v1alpha1] }
  replicas: /spec/replicas
  defaultReplicas: 1
  leastReplicas: 1
  readyReplicas: /status/availableReplicas
  podLabels: "{'app': 'nginx', 'controller': object.metadata.name}"
