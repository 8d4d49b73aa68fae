apiVersion: foo.com/v1
kind: HelloType
metadata:
  name: hello
spec:
  message: Hello, world
