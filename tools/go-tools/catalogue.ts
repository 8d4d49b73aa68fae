import { controlPlane, jaeger, type GoTool } from '@stocktake/control-plane';

export const catalogue = {
  ...controlPlane,
  differential: { module: 'tools/differential', package: '.' },
  kstatus: { module: 'tools/kstatus', package: '.' },
  operators: { module: 'tools/operators', package: '.' },
  'foo-controller': { module: 'tools/bench/foo', package: '.' },
  helm4: { module: 'tools/go-tools/modules/helm4', package: 'helm.sh/helm/v4/cmd/helm' },
  helm3: { module: 'tools/go-tools/modules/helm3', package: 'helm.sh/helm/v3/cmd/helm' },
  jaeger,
  kind: { module: 'tools/go-tools/modules/kind', package: 'sigs.k8s.io/kind' },
  'metrics-server': {
    module: 'tools/go-tools/modules/metrics-server',
    package: 'sigs.k8s.io/metrics-server/cmd/metrics-server',
  },
  'keda-operator': {
    module: 'tools/go-tools/modules/keda',
    package: 'github.com/kedacore/keda/v2/cmd/operator',
  },
  'keda-adapter': {
    module: 'tools/go-tools/modules/keda',
    package: 'github.com/kedacore/keda/v2/cmd/adapter',
  },
} satisfies Record<string, GoTool>;

export type ToolName = keyof typeof catalogue;

export const CONTROL_PLANE: ToolName[] = [
  'kube-apiserver',
  'etcd',
  'kube-controller-manager',
  'kubectl',
];
