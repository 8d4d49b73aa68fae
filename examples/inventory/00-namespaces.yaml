apiVersion: v1
kind: Namespace
metadata:
  name: clusternet-reserved
---
apiVersion: v1
kind: Namespace
metadata:
  name: shop
