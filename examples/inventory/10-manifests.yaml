# A Clusternet hub stores each object that you give it as a Manifest like these.
apiVersion: apps.clusternet.io/v1alpha1
kind: Manifest
metadata:
  name: deployments.shop.storefront
  namespace: clusternet-reserved
  labels:
    apps.clusternet.io/config.group: apps
    apps.clusternet.io/config.version: v1
    apps.clusternet.io/config.kind: Deployment
    apps.clusternet.io/config.namespace: shop
    apps.clusternet.io/config.name: storefront
template:
  apiVersion: apps/v1
  kind: Deployment
  metadata: { name: storefront, namespace: shop }
  spec:
    replicas: 6
    selector:
      matchLabels: { app: storefront }
    template:
      metadata:
        labels: { app: storefront }
      spec:
        initContainers:
          # A sidecar runs beside the application, so one replica needs 600m and 320Mi.
          - name: proxy
            image: envoyproxy/envoy:v1.31.0
            restartPolicy: Always
            resources:
              requests: { cpu: 100m, memory: 64Mi }
        containers:
          - name: web
            image: nginx:1.27
            resources:
              requests: { cpu: 500m, memory: 256Mi }
---
apiVersion: apps.clusternet.io/v1alpha1
kind: Manifest
metadata:
  name: services.shop.storefront
  namespace: clusternet-reserved
  labels:
    apps.clusternet.io/config.group: ''
    apps.clusternet.io/config.version: v1
    apps.clusternet.io/config.kind: Service
    apps.clusternet.io/config.namespace: shop
    apps.clusternet.io/config.name: storefront
template:
  apiVersion: v1
  kind: Service
  metadata: { name: storefront, namespace: shop }
  spec:
    selector: { app: storefront }
    ports:
      - port: 80
---
# A custom kind, which Clusternet's built-in controller cannot divide.
apiVersion: apps.clusternet.io/v1alpha1
kind: Manifest
metadata:
  name: rollouts.shop.checkout
  namespace: clusternet-reserved
  labels:
    apps.clusternet.io/config.group: argoproj.io
    apps.clusternet.io/config.version: v1alpha1
    apps.clusternet.io/config.kind: Rollout
    apps.clusternet.io/config.namespace: shop
    apps.clusternet.io/config.name: checkout
template:
  apiVersion: argoproj.io/v1alpha1
  kind: Rollout
  metadata: { name: checkout, namespace: shop }
  spec:
    replicas: 4
    strategy:
      canary:
        steps:
          - setWeight: 25
          - pause: {}
    selector:
      matchLabels: { app: checkout }
    template:
      metadata:
        labels: { app: checkout }
      spec:
        nodeSelector: { kubernetes.io/arch: amd64 }
        containers:
          - name: api
            image: nginx:1.27
            resources:
              # A limit with no request is also the request.
              limits: { cpu: 250m, memory: 512Mi }
