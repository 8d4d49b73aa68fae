apiVersion: stocktake.dev/v1alpha1
kind: WorkloadParser
metadata:
  name: agones-fleet
  annotations:
    stocktake.dev/source: googleforgames/agones pkg/apis/agones/v1/fleet.go, pkg/apis/agones/v1/gameserver.go, pkg/gameservers/controller.go, install/helm/agones/values.yaml
    stocktake.dev/assumes: The SDK server is a native sidecar that requests 30m of CPU, as shipped.
spec:
  target: { group: agones.dev, kind: Fleet }
  replicas: /spec/replicas
  readyReplicas: >-
    object.status.?readyReplicas.orValue(0) + object.status.?reservedReplicas.orValue(0)
    + object.status.?allocatedReplicas.orValue(0)
  defaultReplicas: 0
  # The sidecar starts first, so it also runs beside every init container.
  podSpec: >-
    merge({'initContainers': [{
      'name': 'agones-gameserver-sidecar',
      'restartPolicy': 'Always',
      'resources': {'requests': {'cpu': '30m'}}
    }]}, at(object, 'spec.template.spec.template.spec'))
  podLabels: >-
    merge(spec.?template.?spec.?template.?metadata.?labels, {'agones.dev/role': 'gameserver'})
  follow:
    - { path: /spec/strategy/rollingUpdate/maxUnavailable, minimum: 1 }
  cautions:
    - when: spec.?template.?spec.?ports.orValue([]).exists(p, p.?portPolicy.orValue('') == 'Static')
      message: A port with portPolicy Static lets a node hold only one game server, which the inventory cannot say.
---
apiVersion: stocktake.dev/v1alpha1
kind: WorkloadParser
metadata:
  name: agones-gameserverset
  annotations:
    stocktake.dev/source: googleforgames/agones pkg/apis/agones/v1/gameserverset.go, pkg/apis/agones/v1/gameserver.go, pkg/gameservers/controller.go, install/helm/agones/values.yaml
    stocktake.dev/assumes: The SDK server is a native sidecar that requests 30m of CPU, as shipped.
spec:
  target: { group: agones.dev, kind: GameServerSet }
  replicas: /spec/replicas
  readyReplicas: >-
    object.status.?readyReplicas.orValue(0) + object.status.?reservedReplicas.orValue(0)
    + object.status.?allocatedReplicas.orValue(0)
  defaultReplicas: 0
  # The sidecar starts first, so it also runs beside every init container.
  podSpec: >-
    merge({'initContainers': [{
      'name': 'agones-gameserver-sidecar',
      'restartPolicy': 'Always',
      'resources': {'requests': {'cpu': '30m'}}
    }]}, at(object, 'spec.template.spec.template.spec'))
  podLabels: >-
    merge(spec.?template.?spec.?template.?metadata.?labels, {'agones.dev/role': 'gameserver'})
  cautions:
    - when: spec.?template.?spec.?ports.orValue([]).exists(p, p.?portPolicy.orValue('') == 'Static')
      message: A port with portPolicy Static lets a node hold only one game server, which the inventory cannot say.
