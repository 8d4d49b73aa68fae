apiVersion: stocktake.dev/v1alpha1
kind: WorkloadParser
metadata:
  name: kubeflow-pytorchjob
  annotations:
    stocktake.dev/source: kubeflow/trainer pkg/apis/kubeflow.org/v1/pytorch_defaults.go, pkg/controller.v1/pytorch/initcontainer.go, pkg/controller.v1/pytorch/elastic.go, pkg/controller.v1/pytorch/hpa.go, pkg/webhooks/pytorch/pytorchjob_webhook.go, pkg/controller.v1/common/job.go
    stocktake.dev/assumes: The workers' init container is the one that Training Operator 1.9 ships.
spec:
  target: { group: kubeflow.org, kind: PyTorchJob }
  components:
    - forEach: /spec/pytorchReplicaSpecs
      variables:
        - name: elastic
          expression: "key == 'Worker' ? spec.?elasticPolicy.orValue({}) : dyn({})"
        - name: wanted
          expression: item.?replicas.orValue(1)
        # One bound stands in for the other.
        - name: floor
          expression: vars.elastic.?minReplicas.or(vars.elastic.?maxReplicas).orValue(vars.wanted)
        - name: ceiling
          expression: vars.elastic.?maxReplicas.orValue(vars.floor)
      replicas: /replicas
      defaultReplicas: 1
      # Only metrics make the operator create an autoscaler, which enforces the bounds.
      effectiveReplicas: >-
        has(vars.elastic.metrics) ? dyn(min(max(vars.wanted, vars.floor), vars.ceiling)) : null
      # The init container's limits are left out: they would pass for those of a pod that has none.
      podTemplate: >-
        key == 'Worker' && has(spec.pytorchReplicaSpecs.Master)
        ? merge(at(item, 'template'), {'spec': {'initContainers': item.template.?spec.?initContainers.orValue([])
          + [{'name': 'init-pytorch', 'resources': {'requests': {'cpu': '50m', 'memory': '10Mi'}}}]}})
        : at(item, 'template')
      follow:
        - when: key == 'Worker'
          path: "['/spec/elasticPolicy/minReplicas', '/spec/elasticPolicy/maxReplicas']"
          minimum: 1
      cautions:
        - when: 'true'
          ifDivided: true
          message: The webhook refuses a role whose replicas is 0, so every cluster needs a share of at least 1.
        - when: has(vars.elastic.metrics) && vars.floor < vars.ceiling
          ifDivided: true
          message: With elasticPolicy.metrics, each cluster's autoscaler replaces its share with a count of its own.
  keepWhole:
    - reason: its pods train one model together
  cautions:
    - when: spec.?runPolicy.?suspend.orValue(false)
      message: spec.runPolicy.suspend is true, so no pods run yet. The figures are for when it is resumed.
    - when: spec.?runPolicy.?schedulingPolicy.?minAvailable.hasValue()
      ifDivided: true
      message: runPolicy.schedulingPolicy.minAvailable is not divided, so a gang scheduler starts nothing in a cluster that has fewer pods.
    - when: spec.?runPolicy.?schedulingPolicy.?minResources.hasValue()
      ifDivided: true
      message: runPolicy.schedulingPolicy.minResources is not divided, so a gang scheduler waits for all of it in every cluster.
---
apiVersion: stocktake.dev/v1alpha1
kind: WorkloadParser
metadata:
  name: kubeflow-tfjob
  annotations:
    stocktake.dev/source: kubeflow/trainer pkg/apis/kubeflow.org/v1/tensorflow_defaults.go, pkg/webhooks/tensorflow/tfjob_webhook.go, pkg/controller.v1/common/job.go
spec:
  target: { group: kubeflow.org, kind: TFJob }
  components:
    - forEach: /spec/tfReplicaSpecs
      replicas: /replicas
      defaultReplicas: 1
      podTemplate: /template
  keepWhole:
    - reason: its pods train one model together
  cautions:
    - when: spec.?runPolicy.?suspend.orValue(false)
      message: spec.runPolicy.suspend is true, so no pods run yet. The figures are for when it is resumed.
    - when: spec.?runPolicy.?schedulingPolicy.?minAvailable.hasValue()
      ifDivided: true
      message: runPolicy.schedulingPolicy.minAvailable is not divided, so a gang scheduler starts nothing in a cluster that has fewer pods.
    - when: spec.?runPolicy.?schedulingPolicy.?minResources.hasValue()
      ifDivided: true
      message: runPolicy.schedulingPolicy.minResources is not divided, so a gang scheduler waits for all of it in every cluster.
---
apiVersion: stocktake.dev/v1alpha1
kind: WorkloadParser
metadata:
  name: kubeflow-xgboostjob
  annotations:
    stocktake.dev/source: kubeflow/trainer pkg/apis/kubeflow.org/v1/xgboost_defaults.go, pkg/webhooks/xgboost/xgboostjob_webhook.go, pkg/controller.v1/common/job.go
spec:
  target: { group: kubeflow.org, kind: XGBoostJob }
  components:
    - forEach: /spec/xgbReplicaSpecs
      replicas: /replicas
      defaultReplicas: 1
      podTemplate: /template
      cautions:
        - when: key == 'Master'
          ifDivided: true
          message: The webhook refuses a Master whose replicas is not 1, so it cannot be shared between clusters.
  keepWhole:
    - reason: its pods train one model together
  cautions:
    - when: spec.?runPolicy.?suspend.orValue(false)
      message: spec.runPolicy.suspend is true, so no pods run yet. The figures are for when it is resumed.
    - when: spec.?runPolicy.?schedulingPolicy.?minAvailable.hasValue()
      ifDivided: true
      message: runPolicy.schedulingPolicy.minAvailable is not divided, so a gang scheduler starts nothing in a cluster that has fewer pods.
    - when: spec.?runPolicy.?schedulingPolicy.?minResources.hasValue()
      ifDivided: true
      message: runPolicy.schedulingPolicy.minResources is not divided, so a gang scheduler waits for all of it in every cluster.
---
apiVersion: stocktake.dev/v1alpha1
kind: WorkloadParser
metadata:
  name: kubeflow-paddlejob
  annotations:
    stocktake.dev/source: kubeflow/trainer pkg/apis/kubeflow.org/v1/paddlepaddle_defaults.go, pkg/controller.v1/common/job.go
spec:
  target: { group: kubeflow.org, kind: PaddleJob }
  components:
    - forEach: /spec/paddleReplicaSpecs
      replicas: /replicas
      defaultReplicas: 1
      podTemplate: /template
  keepWhole:
    - reason: its pods train one model together
  cautions:
    - when: spec.?runPolicy.?suspend.orValue(false)
      message: spec.runPolicy.suspend is true, so no pods run yet. The figures are for when it is resumed.
    - when: spec.?runPolicy.?schedulingPolicy.?minAvailable.hasValue()
      ifDivided: true
      message: runPolicy.schedulingPolicy.minAvailable is not divided, so a gang scheduler starts nothing in a cluster that has fewer pods.
    - when: spec.?runPolicy.?schedulingPolicy.?minResources.hasValue()
      ifDivided: true
      message: runPolicy.schedulingPolicy.minResources is not divided, so a gang scheduler waits for all of it in every cluster.
---
apiVersion: stocktake.dev/v1alpha1
kind: WorkloadParser
metadata:
  name: kubeflow-jaxjob
  annotations:
    stocktake.dev/source: kubeflow/trainer pkg/apis/kubeflow.org/v1/jax_defaults.go, pkg/controller.v1/common/job.go
spec:
  target: { group: kubeflow.org, kind: JAXJob }
  components:
    - forEach: /spec/jaxReplicaSpecs
      replicas: /replicas
      defaultReplicas: 1
      podTemplate: /template
  keepWhole:
    - reason: its pods train one model together
  cautions:
    - when: spec.?runPolicy.?suspend.orValue(false)
      message: spec.runPolicy.suspend is true, so no pods run yet. The figures are for when it is resumed.
    - when: spec.?runPolicy.?schedulingPolicy.?minAvailable.hasValue()
      ifDivided: true
      message: runPolicy.schedulingPolicy.minAvailable is not divided, so a gang scheduler starts nothing in a cluster that has fewer pods.
    - when: spec.?runPolicy.?schedulingPolicy.?minResources.hasValue()
      ifDivided: true
      message: runPolicy.schedulingPolicy.minResources is not divided, so a gang scheduler waits for all of it in every cluster.
---
apiVersion: stocktake.dev/v1alpha1
kind: WorkloadParser
metadata:
  name: kubeflow-mpijob
  annotations:
    stocktake.dev/source: kubeflow/mpi-operator pkg/apis/kubeflow/v2beta1/default.go, pkg/apis/kubeflow/validation/validation.go, pkg/controller/podgroup.go; kubeflow/trainer pkg/apis/kubeflow.org/v1/mpi_defaults.go, pkg/apis/kubeflow.org/v1/mpi_validation.go, pkg/controller.v1/mpi/mpijob_controller.go
    stocktake.dev/assumes: Training Operator 1.9 serves v1, and the MPI Operator v2beta1.
spec:
  target: { group: kubeflow.org, kind: MPIJob, versions: [v1, v2beta1] }
  variables:
    - name: isV1
      expression: object.apiVersion == 'kubeflow.org/v1'
  components:
    - forEach: /spec/mpiReplicaSpecs
      replicas: /replicas
      effectiveReplicas: "item.?replicas.orValue(key == 'Launcher' ? 1 : 0)"
      # The init container's limits are left out: they would pass for those of a pod that has none.
      podTemplate: >-
        vars.isV1 && key == 'Launcher'
        ? merge(at(item, 'template'), {'spec': {'initContainers': item.template.?spec.?initContainers.orValue([])
          + [{'name': 'kubectl-delivery', 'resources': {
            'requests': {'cpu': '100m', 'memory': '512Mi', 'ephemeral-storage': '5Gi'}}}]}})
        : at(item, 'template')
      cautions:
        - when: key == 'Launcher' || !vars.isV1
          ifDivided: true
          message: The operator refuses this role when its replicas is 0, so every cluster needs a share of at least 1.
  keepWhole:
    - reason: its pods train one model together
  cautions:
    - when: spec.?runPolicy.?suspend.orValue(false)
      message: spec.runPolicy.suspend is true, so no pods run yet. The figures are for when it is resumed.
    - when: spec.?runPolicy.?schedulingPolicy.?minAvailable.hasValue()
      ifDivided: true
      message: runPolicy.schedulingPolicy.minAvailable is not divided, so a gang scheduler starts nothing in a cluster that has fewer pods.
    - when: spec.?runPolicy.?schedulingPolicy.?minResources.hasValue()
      ifDivided: true
      message: runPolicy.schedulingPolicy.minResources is not divided, so a gang scheduler waits for all of it in every cluster.
---
apiVersion: stocktake.dev/v1alpha1
kind: WorkloadParser
metadata:
  name: kubeflow-notebook
  annotations:
    stocktake.dev/source: kubeflow/kubeflow components/notebook-controller/controllers/notebook_controller.go
    stocktake.dev/assumes: No PodDefault adds to its pod.
spec:
  target: { group: kubeflow.org, kind: Notebook }
  defaultReplicas: 1
  effectiveReplicas: >-
    'kubeflow-resource-stopped' in object.?metadata.?annotations.orValue({}) ? dyn(0) : null
  podTemplate: /spec/template
---
apiVersion: stocktake.dev/v1alpha1
kind: WorkloadParser
metadata:
  name: kubeflow-trainjob
  annotations:
    stocktake.dev/source: kubeflow/trainer pkg/runtime/core/trainingruntime.go, pkg/runtime/framework/plugins/mpi/mpi.go, pkg/runtime/framework/plugins/jobset/jobset.go, pkg/webhooks/trainingruntime_webhook.go
    stocktake.dev/assumes: As in Trainer 2.3, resourcesPerNode is merged into the runtime's resources.
spec:
  target: { group: trainer.kubeflow.org, kind: TrainJob }
  reference: >-
    cel.bind(kind, spec.runtimeRef.?kind.orValue('ClusterTrainingRuntime'), {
      'apiVersion': object.apiVersion,
      'kind': kind,
      'name': spec.runtimeRef.name,
      'clusterScoped': kind == 'ClusterTrainingRuntime'
    })
  variables:
    # Without its runtime, a TrainJob is taken to have the usual single Job.
    - name: runtime
      expression: >-
        referenced != null ? referenced.?spec.orValue({}) : dyn({'mlPolicy': {}, 'template': {'spec': {
          'replicatedJobs': [{'name': 'node', 'template': {
            'metadata': {'labels': {'trainer.kubeflow.org/trainjob-ancestor-step': 'trainer'}}}}]}}})
    - name: declared
      expression: vars.runtime.?template.?spec.?replicatedJobs.orValue([])
    - name: trainers
      expression: >-
        vars.declared.filter(j,
          j.?template.?metadata.?labels[?'trainer.kubeflow.org/trainjob-ancestor-step'].orValue('') == 'trainer'
        ).map(j, j.name)
    - name: isMpi
      expression: vars.runtime.?mlPolicy.?mpi.hasValue()
    - name: launcherIsNode
      expression: vars.runtime.?mlPolicy.?mpi.?runLauncherAsNode.orValue(false)
    # The Job that numNodes counts. MPI goes by name, since its launcher has the trainer's label.
    - name: nodeJob
      expression: "vars.isMpi || size(vars.trainers) == 0 ? 'node' : vars.trainers[0]"
    # One field under the three names that releases have given it.
    - name: patches
      expression: >-
        flatten(
          spec.?podSpecOverrides.orValue([]).map(o,
            o.?targetJobs.orValue([]).map(t, {'job': t.name, 'pod': o}))
          + spec.?podTemplateOverrides.orValue([]).map(o,
            o.?targetJobs.orValue([]).map(t, {'job': t.name, 'pod': o.?spec.orValue({})}))
          + spec.?runtimePatches.orValue([]).map(p,
            p.?trainingRuntimeSpec.?template.?spec.?replicatedJobs.orValue([]).map(j,
              {'job': j.name, 'pod': j.?template.?spec.?template.?spec.orValue({})})))
    - name: layered
      expression: >-
        vars.declared.map(j, {
          'name': j.name,
          'count': j.?replicas.orValue(1) * (
            j.name == vars.nodeJob && spec.?trainer.?numNodes.hasValue() && (vars.isMpi || j.name in vars.trainers)
            ? (vars.launcherIsNode ? max(spec.trainer.numNodes - 1, 1) : spec.trainer.numNodes)
            : max(1, j.name in vars.trainers && has(vars.runtime.mlPolicy)
              ? vars.runtime.mlPolicy.?numNodes.orValue(1)
              : j.?template.?spec.?parallelism.orValue(1))),
          'sized': j.name in vars.trainers || (vars.launcherIsNode && j.name == 'node'),
          'layers': [j.?template.?spec.?template.?spec.orValue({})]
            + vars.patches.filter(p, p.job == j.name).map(p, p.pod)
        })
    # A later layer adds keys to a map, and replaces a list.
    - name: jobs
      expression: >-
        vars.layered.map(j, {
          'name': j.name,
          'count': j.count,
          'pod': merge(j.layers[0], {
            'containers': j.sized
              ? dyn([{'name': 'node', 'resources': spec.?trainer.?resourcesPerNode.orValue({})}]) : null,
            'nodeSelector': fromEntries(flatten(j.layers.filter(l, has(l.nodeSelector)).map(l,
              l.nodeSelector.map(k, [k, l.nodeSelector[k]])))),
            'tolerations': cel.bind(set, j.layers.filter(l, size(l.?tolerations.orValue([])) > 0),
              size(set) == 0 ? dyn(null) : set[size(set) - 1].tolerations),
            'affinity': !j.layers.exists(l, has(l.affinity)) ? dyn(null)
              : fromEntries(['nodeAffinity', 'podAffinity', 'podAntiAffinity'].map(a,
              [a, fromEntries(flatten(j.layers.map(l, l.?affinity[?a].orValue({})).map(rules,
                rules.map(k, [k, rules[k]]))))]).filter(entry, size(entry[1]) > 0))
          })
        })
    - name: nodes
      expression: vars.jobs.filter(j, j.name == vars.nodeJob)
  components:
    - name: main
      when: size(vars.nodes) > 0
      replicas: /spec/trainer/numNodes
      effectiveReplicas: vars.nodes[0].count
      podSpec: vars.nodes[0].pod
    - forEach: vars.jobs.filter(j, j.name != vars.nodeJob)
      nameFrom: "item.name == 'main' ? 'main-job' : item.name"
      effectiveReplicas: /count
      podSpec: /pod
  primaryComponent: main
  keepWhole:
    - reason: its pods train one model together
  cautions:
    - when: spec.?suspend.orValue(false)
      message: spec.suspend is true, so no pods run yet. The figures are for when it is resumed.
    - when: >-
        spec.?trainer.?resourcesPerNode.hasValue() && size(vars.trainers) > 0 && !has(vars.runtime.mlPolicy)
      message: trainer.resourcesPerNode is counted, but Trainer 2.3 ignores it for a runtime that has no mlPolicy.
