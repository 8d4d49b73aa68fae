# The built-in controllers' admission hooks, in the form of the modules.webhooks value.
hooks:
  - { controller: app, types: [mutate, validate], group: stocktake.dev, version: v1alpha1, plural: apps }
  - { controller: workload-parser, types: [validate], group: stocktake.dev, version: v1alpha1, plural: workloadparsers }
