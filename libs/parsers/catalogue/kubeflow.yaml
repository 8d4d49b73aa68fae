apiVersion: stocktake.dev/v1alpha1
kind: WorkloadParser
metadata:
  name: kubeflow-pytorchjob
spec:
  target: { group: kubeflow.org, kind: PyTorchJob }
  components:
    - forEach: /spec/pytorchReplicaSpecs
      replicas: /replicas
      defaultReplicas: 1
      podTemplate: /template
  keepWhole:
    - reason: its pods train one model together
---
apiVersion: stocktake.dev/v1alpha1
kind: WorkloadParser
metadata:
  name: kubeflow-tfjob
spec:
  target: { group: kubeflow.org, kind: TFJob }
  components:
    - forEach: /spec/tfReplicaSpecs
      replicas: /replicas
      defaultReplicas: 1
      podTemplate: /template
  keepWhole:
    - reason: its pods train one model together
---
apiVersion: stocktake.dev/v1alpha1
kind: WorkloadParser
metadata:
  name: kubeflow-xgboostjob
spec:
  target: { group: kubeflow.org, kind: XGBoostJob }
  components:
    - forEach: /spec/xgbReplicaSpecs
      replicas: /replicas
      defaultReplicas: 1
      podTemplate: /template
  keepWhole:
    - reason: its pods train one model together
---
apiVersion: stocktake.dev/v1alpha1
kind: WorkloadParser
metadata:
  name: kubeflow-paddlejob
spec:
  target: { group: kubeflow.org, kind: PaddleJob }
  components:
    - forEach: /spec/paddleReplicaSpecs
      replicas: /replicas
      defaultReplicas: 1
      podTemplate: /template
  keepWhole:
    - reason: its pods train one model together
---
apiVersion: stocktake.dev/v1alpha1
kind: WorkloadParser
metadata:
  name: kubeflow-jaxjob
spec:
  target: { group: kubeflow.org, kind: JAXJob }
  components:
    - forEach: /spec/jaxReplicaSpecs
      replicas: /replicas
      defaultReplicas: 1
      podTemplate: /template
  keepWhole:
    - reason: its pods train one model together
---
apiVersion: stocktake.dev/v1alpha1
kind: WorkloadParser
metadata:
  name: kubeflow-mpijob
spec:
  target: { group: kubeflow.org, kind: MPIJob }
  components:
    - forEach: /spec/mpiReplicaSpecs
      replicas: /replicas
      effectiveReplicas: "item.?replicas.orValue(key == 'Launcher' ? 1 : 0)"
      podTemplate: /template
  keepWhole:
    - reason: its pods train one model together
---
apiVersion: stocktake.dev/v1alpha1
kind: WorkloadParser
metadata:
  name: kubeflow-notebook
spec:
  target: { group: kubeflow.org, kind: Notebook }
  defaultReplicas: 1
  podTemplate: /spec/template
---
apiVersion: stocktake.dev/v1alpha1
kind: WorkloadParser
metadata:
  name: kubeflow-trainjob
spec:
  target: { group: trainer.kubeflow.org, kind: TrainJob }
  reference: >-
    cel.bind(kind, spec.runtimeRef.?kind.orValue('ClusterTrainingRuntime'), {
      'apiVersion': object.apiVersion,
      'kind': kind,
      'name': spec.runtimeRef.name,
      'clusterScoped': kind == 'ClusterTrainingRuntime'
    })
  replicas: /spec/trainer/numNodes
  effectiveReplicas: >-
    spec.?trainer.?numNodes.orValue(
    referenced == null ? 1 : referenced.spec.?mlPolicy.?numNodes.orValue(1))
  podSpec: >-
    cel.bind(jobs,
      referenced == null ? [] : referenced.spec.template.spec.replicatedJobs.filter(j, j.name == 'node'),
      merge(
        size(jobs) == 0 ? dyn(null) : jobs[0].template.spec.template.spec,
        {'containers': [{'name': 'node', 'resources': spec.?trainer.?resourcesPerNode}]}))
  keepWhole:
    - reason: its pods train one model together
  notes:
    - The runtime's initializer and launcher Jobs are not counted.
