apiVersion: v2
name: stocktake
description: Kubernetes controllers that scale across pods, and Clusternet's FeedInventory controller for any workload
type: application
version: 0.1.0
appVersion: 0.1.0
kubeVersion: '>=1.30.0-0'
keywords: [clusternet, feedinventory, operator]
annotations:
  licenses: Apache-2.0
  stocktake.dev/name: stocktake
