apiVersion: apps.clusternet.io/v1alpha1
kind: Subscription
metadata:
  name: shop
  namespace: shop
spec:
  schedulingStrategy: Dividing
  dividingScheduling:
    type: Dynamic
    dynamicDividing:
      strategy: Spread
  subscribers:
    - clusterAffinity:
        matchLabels: { environment: production }
  feeds:
    - { apiVersion: apps/v1, kind: Deployment, namespace: shop, name: storefront }
    - { apiVersion: v1, kind: Service, namespace: shop, name: storefront }
    - { apiVersion: argoproj.io/v1alpha1, kind: Rollout, namespace: shop, name: checkout }
