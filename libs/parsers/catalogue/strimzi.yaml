apiVersion: stocktake.dev/v1alpha1
kind: WorkloadParser
metadata:
  name: kafka-bridge
  annotations:
    stocktake.dev/source: strimzi/strimzi-kafka-operator cluster-operator/src/main/java/io/strimzi/operator/cluster/model/KafkaBridgeCluster.java, cluster-operator/src/main/java/io/strimzi/operator/cluster/model/ModelUtils.java, api/src/main/java/io/strimzi/api/kafka/model/bridge/KafkaBridgeSpec.java
    stocktake.dev/assumes: An HTTP consumer's requests keep going to the replica that created it.
spec:
  target: { group: kafka.strimzi.io, kind: KafkaBridge }
  variables:
    - name: affinity
      expression: spec.?template.?pod.?affinity.orValue(null)
    - name: terms
      expression: >-
        spec.?template.?pod.?affinity.?nodeAffinity.?requiredDuringSchedulingIgnoredDuringExecution.?nodeSelectorTerms.orValue([{}])
    - name: rackLabel
      expression: >-
        spec.?rack.?type.orValue('topology-label') == 'topology-label' ? spec.?rack.?topologyKey.orValue('') : ''
  replicas: /spec/replicas
  defaultReplicas: 1
  resources: /spec/resources
  tolerations: /spec/template/pod/tolerations
  # With a rack, the operator makes every term ask for a node that has the rack's label.
  affinity: >-
    vars.rackLabel == ''
    ? vars.affinity
    : merge(vars.affinity, {'nodeAffinity': {'requiredDuringSchedulingIgnoredDuringExecution': {
      'nodeSelectorTerms': vars.terms.map(term, merge(term, {
        'matchExpressions': term.?matchExpressions.orValue([]) + [{'key': vars.rackLabel, 'operator': 'Exists'}]
      }))
    }}})
  podLabels: >-
    merge(merge(object.metadata.?labels, spec.?template.?pod.?metadata.?labels), {
    'strimzi.io/kind': 'KafkaBridge',
    'strimzi.io/cluster': object.metadata.name,
    'strimzi.io/name': object.metadata.name + '-bridge'})
