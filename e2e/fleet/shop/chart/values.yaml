front:
  replicas: 6
back:
  replicas: 3
store:
  enabled: false
