import type { GroupKind } from '@stocktake/placement';

const CORE_KINDS_WITH_PODS = new Set(['Pod', 'PodTemplate', 'ReplicationController']);

const PODLESS_GROUPS = new Set([
  'admissionregistration.k8s.io',
  'apiextensions.k8s.io',
  'apiregistration.k8s.io',
  'autoscaling',
  'certificates.k8s.io',
  'discovery.k8s.io',
  'networking.k8s.io',
  'policy',
  'rbac.authorization.k8s.io',
  'storage.k8s.io',
]);

/** Kubernetes' own kinds that never describe a pod. Their contents are not cached. */
export function isPodless({ group, kind }: GroupKind): boolean {
  return group === '' ? !CORE_KINDS_WITH_PODS.has(kind) : PODLESS_GROUPS.has(group);
}
