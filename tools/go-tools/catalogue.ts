/** A program that is built from a pinned Go module. */
export interface GoTool {
  /** The folder with go.mod, from the root of the checkout. */
  module: string;
  package: string;
  /** Variables to set at link time. */
  stamp?: Record<string, string>;
  /** Whether the folder that `KUBEBUILDER_ASSETS` names is expected to hold it. */
  controlPlane?: boolean;
}

function kubernetes(command: string): GoTool {
  const version = 'k8s.io/component-base/version';
  return {
    module: 'tools/control-plane/go',
    package: `k8s.io/kubernetes/cmd/${command}`,
    // Without these the server reports v0.0.0, and Helm refuses to install on it.
    stamp: {
      [`${version}.gitVersion`]: 'v1.37.2',
      [`${version}.gitMajor`]: '1',
      [`${version}.gitMinor`]: '37',
    },
    controlPlane: true,
  };
}

export const catalogue = {
  'kube-apiserver': kubernetes('kube-apiserver'),
  'kube-controller-manager': kubernetes('kube-controller-manager'),
  kubectl: kubernetes('kubectl'),
  etcd: {
    module: 'tools/control-plane/go',
    package: 'go.etcd.io/etcd/server/v3',
    controlPlane: true,
  },
  differential: { module: 'tools/differential', package: '.' },
  operators: { module: 'tools/operators', package: '.' },
  helm4: { module: 'tools/go-tools/modules/helm4', package: 'helm.sh/helm/v4/cmd/helm' },
  helm3: { module: 'tools/go-tools/modules/helm3', package: 'helm.sh/helm/v3/cmd/helm' },
  jaeger: {
    module: 'tools/go-tools/modules/jaeger',
    package: 'github.com/jaegertracing/jaeger/cmd/all-in-one',
  },
  kind: { module: 'tools/go-tools/modules/kind', package: 'sigs.k8s.io/kind' },
} satisfies Record<string, GoTool>;

export type ToolName = keyof typeof catalogue;

export const CONTROL_PLANE: ToolName[] = [
  'kube-apiserver',
  'etcd',
  'kube-controller-manager',
  'kubectl',
];
