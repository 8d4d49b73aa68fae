apiVersion: v1
kind: Service
metadata:
  name: store
spec:
  selector: { app: store }
  ports: [{ port: 80, targetPort: 8080 }]
---
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: store
spec:
  replicas: 1
  serviceName: store
  volumeClaimTemplates:
    - metadata: { name: data }
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests: { storage: 10Mi }
  selector:
    matchLabels: { app: store }
  template:
    metadata:
      labels: { app: store }
    spec:
      containers:
        - name: store
          image: stocktake-e2e-shop:e2e
          imagePullPolicy: Never
          command: [/node, /shop.mjs, store]
          volumeMounts: [{ name: data, mountPath: /data }]
          resources:
            requests: { cpu: 10m, memory: 32Mi }
          readinessProbe:
            httpGet: { path: /ready, port: 8080 }
            periodSeconds: 2
            timeoutSeconds: 10
