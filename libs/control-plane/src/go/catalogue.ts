/** A program that is built from a pinned Go module. */
export interface GoTool {
  /** The folder with go.mod, from the root of the package. */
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

export const controlPlane = {
  'kube-apiserver': kubernetes('kube-apiserver'),
  'kube-controller-manager': kubernetes('kube-controller-manager'),
  kubectl: kubernetes('kubectl'),
  etcd: {
    module: 'tools/control-plane/go',
    package: 'go.etcd.io/etcd/server/v3',
    controlPlane: true,
  },
} satisfies Record<string, GoTool>;

export const jaeger: GoTool = {
  module: 'tools/go-tools/modules/jaeger',
  package: 'github.com/jaegertracing/jaeger/cmd/all-in-one',
};
