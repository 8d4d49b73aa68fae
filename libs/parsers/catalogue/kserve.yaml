apiVersion: stocktake.dev/v1alpha1
kind: WorkloadParser
metadata:
  name: kserve-inferenceservice
  annotations:
    stocktake.dev/source: kserve/kserve pkg/apis/serving/v1beta1/inference_service_defaults.go, pkg/apis/serving/v1beta1/predictor_custom.go, pkg/apis/serving/v1beta1/component.go, pkg/controller/v1beta1/inferenceservice/components/predictor.go, pkg/controller/v1beta1/inferenceservice/utils/utils.go, pkg/controller/v1beta1/inferenceservice/reconcilers/hpa/hpa_reconciler.go, pkg/webhook/admission/pod/agent_injector.go, config/configmap/inferenceservice.yaml
    stocktake.dev/assumes: Sizes and unnamed runtimes are the shipped ones, a storageUri is downloaded, and queue-proxy counts only where the deploymentMode annotation asks for Knative.
spec:
  target: { group: serving.kserve.io, kind: InferenceService, versions: [v1beta1] }
  primaryComponent: predictor
  reference: >-
    spec.?predictor.?model.?runtime.hasValue() ? dyn([
      {'apiVersion': 'serving.kserve.io/v1alpha1', 'kind': 'ServingRuntime',
        'name': spec.predictor.model.runtime},
      {'apiVersion': 'serving.kserve.io/v1alpha1', 'kind': 'ClusterServingRuntime',
        'name': spec.predictor.model.runtime, 'clusterScoped': true}
    ]) : null
  variables:
    - name: annotations
      expression: object.?metadata.?annotations.orValue({})
    - name: mode
      expression: vars.annotations[?'serving.kserve.io/deploymentMode'].orValue('')
    - name: onKnative
      expression: vars.mode in ['Knative', 'Serverless']
    - name: autoscaler
      expression: >-
        vars.mode in ['Standard', 'RawDeployment']
        ? vars.annotations[?'serving.kserve.io/autoscalerClass'].orValue('hpa') : ''
    - name: stopped
      expression: string(vars.annotations[?'serving.kserve.io/stop'].orValue('')).lowerAscii() == 'true'
    # The webhook's defaults, which are also the size of every shipped single-node runtime.
    - name: shipped
      expression: "{'requests': {'cpu': '1', 'memory': '2Gi'}, 'limits': {'cpu': '1', 'memory': '2Gi'}}"
    # Of the agent and of the storage initializer.
    - name: small
      expression: "{'requests': {'cpu': '100m', 'memory': '100Mi'}, 'limits': {'cpu': '1', 'memory': '1Gi'}}"
  components:
    - forEach: >-
        {
          'predictor': spec.?predictor,
          'transformer': spec.?transformer,
          'explainer': spec.?explainer
        }
      variables:
        # The serving container is under model, or under a key named for its framework.
        - name: framework
          expression: >-
            ['model', 'sklearn', 'xgboost', 'tensorflow', 'pytorch', 'triton', 'onnx', 'huggingface',
            'pmml', 'lightgbm', 'paddle', 'art', 'alibi', 'aix'].filter(k, k in item)[?0].orValue('')
        - name: server
          expression: item[?vars.framework].orValue({})
        - name: own
          expression: item.?containers.orValue([])
        - name: usesRuntime
          expression: key == 'predictor' && vars.framework != ''
        - name: runtime
          expression: >-
            vars.usesRuntime && referenced != null ? referenced.?spec.orValue({})
            : vars.usesRuntime && !vars.server.?runtime.orValue('kserve-').startsWith('kserve-') ? dyn({})
            : dyn({'containers': [{'name': 'kserve-container', 'resources': vars.shipped}]})
        # Without a framework, the webhook fills in the first container only.
        - name: containers
          expression: >-
            vars.framework != ''
            ? merge(merge(vars.runtime.?containers.orValue([]),
              [{'name': 'kserve-container', 'resources': vars.server.?resources}]),
              vars.own.map(c, merge({'name': 'unnamed'}, c)))
            : dyn(vars.own.map(c, c.?name.orValue('') == vars.own[0].?name.orValue('') ? merge({'resources': vars.shipped}, c) : c))
        - name: downloads
          expression: >-
            has(vars.server.storageUri) || has(vars.server.storage) || size(item.?storageUris.orValue([])) > 0
        # A predictor with no model to load serves many, which the agent pulls.
        - name: hasAgent
          expression: >-
            has(item.logger) || has(item.batcher) && key != 'explainer'
            || vars.usesRuntime && !vars.downloads && size(vars.own) == 0
            && !(vars.server.?modelFormat.?name.orValue(vars.framework) in ['huggingface', 'model'])
        - name: injected
          expression: >-
            flatten([
              [{'name': 'agent', 'resources': vars.small}].filter(c, vars.hasAgent),
              [{'name': 'queue-proxy', 'resources': {'requests': {'cpu': '25m'}}}].filter(c, vars.onKnative)
            ])
        - name: floor
          expression: item.?minReplicas.orValue(1)
      replicas: /minReplicas
      defaultReplicas: 1
      effectiveReplicas: "vars.autoscaler == 'hpa' ? max(vars.floor, 1) : vars.floor"
      podSpec: >-
        {
          'containers': flatten([vars.containers, vars.injected]),
          'initContainers': flatten([item.?initContainers.orValue([]),
            [{'name': 'storage-initializer', 'resources': vars.small}].filter(c, vars.downloads)]),
          'nodeSelector': merge(vars.runtime.?nodeSelector, item.?nodeSelector),
          'affinity': merge(vars.runtime.?affinity, item.?affinity),
          'tolerations': item.?tolerations.or(vars.runtime.?tolerations),
          'resourceClaims': merge(vars.runtime.?resourceClaims, item.?resourceClaims),
          'resources': item.?resources,
          'overhead': item.?overhead,
          'runtimeClassName': item.?runtimeClassName,
          'nodeName': item.?nodeName
        }
      podLabels: merge(merge(vars.runtime.?labels, object.?metadata.?labels), item.?labels)
      follow:
        # A ceiling of 0 means none, and a floor of 0 gives no proportion to divide it by.
        - path: /maxReplicas
          when: item.?maxReplicas.orValue(0) > 0 && vars.floor > 0
          minimum: 1
      cautions:
        - when: has(item.workerSpec)
          message: workerSpec adds worker pods, and GPUs to the head, that are not counted or divided.
        - when: has(item.canaryTrafficPercent) && item.canaryTrafficPercent < 100
          message: canaryTrafficPercent keeps the previous revision running, and its pods are not counted.
        - when: item.?autoScaling.?metrics.orValue([]).exists(m, has(m.podmetric))
          message: A podmetric in autoScaling.metrics needs an OpenTelemetry sidecar, which is not counted.
        - when: >-
            vars.onKnative
            && size(withPrefix(merge(vars.annotations, item.?annotations), 'queue.sidecar.serving.knative.dev/')) > 0
          message: The queue.sidecar.serving.knative.dev annotations are not read; queue-proxy counts as 25m of CPU.
        - when: vars.autoscaler == 'hpa'
          ifDivided: true
          message: With this deploymentMode a minReplicas of 0 is read as 1, so a cluster with no share still runs a pod.
        - when: vars.floor == 0 && item.?maxReplicas.orValue(0) > 0
          ifDivided: true
          message: minReplicas is 0, so each cluster keeps the whole of maxReplicas.
  keepWhole:
    - reason: it is autoscaled, and minReplicas is only its floor
  cautions:
    - when: vars.stopped
      message: serving.kserve.io/stop is true, so no pods run. The figures are for when it is resumed.
    - when: vars.mode == 'ModelMesh'
      message: With deploymentMode ModelMesh the predictor runs in shared pods, so its figures do not apply.
    - when: vars.autoscaler == 'external'
      message: With autoscalerClass external another autoscaler sets the count, whatever minReplicas says.
    - when: size(spec.?canary.orValue([])) > 0
      message: The predictors in spec.canary are not counted, and each takes replicas from the stable one.
    - when: spec.?canary.orValue([]).exists(c, c.?predictor.?minReplicas.hasValue())
      ifDivided: true
      message: KServe refuses a predictor's share that is below a minReplicas in spec.canary.
