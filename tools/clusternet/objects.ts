// What Clusternet needs in a cluster, wherever its programs run.
import { readObjects, sharedPath, type KubeObject } from '../control-plane/index.ts';
import { SYSTEM_NAMESPACE } from './programs.ts';

export const RBAC = 'rbac.authorization.k8s.io/v1';

export async function readClusternetCrds(): Promise<KubeObject[]> {
  const folders = ['crds', 'fleet-crds'].map((name) => sharedPath('clusternet', name));
  return (await Promise.all(folders.map(readObjects))).flat();
}

export function clusterRoleBinding(role: string, name: string, subjects: object[]): KubeObject {
  const roleRef = { apiGroup: 'rbac.authorization.k8s.io', kind: 'ClusterRole', name: role };
  return { apiVersion: RBAC, kind: 'ClusterRoleBinding', metadata: { name }, roleRef, subjects };
}

/** A ServiceAccount in Clusternet's namespace that may do anything. */
export function adminAccount(name: string): KubeObject[] {
  const metadata = { namespace: SYSTEM_NAMESPACE, name };
  return [
    { apiVersion: 'v1', kind: 'ServiceAccount', metadata },
    clusterRoleBinding('cluster-admin', name, [{ kind: 'ServiceAccount', ...metadata }]),
  ];
}

/** The account by which objects are applied in a child, and the token that the agent looks for. */
export function deployerAccount(): KubeObject[] {
  const name = 'clusternet-app-deployer';
  const annotations = { 'kubernetes.io/service-account.name': name };
  const token = {
    apiVersion: 'v1',
    kind: 'Secret',
    metadata: { namespace: SYSTEM_NAMESPACE, name, annotations },
    type: 'kubernetes.io/service-account-token',
  };
  return [...adminAccount(name), token];
}
