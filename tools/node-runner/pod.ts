import type { Container, Pod as CorePod } from 'kubernetes-types/core/v1.js';

/** A Pod as the API server returns it. */
export interface Pod extends Pick<CorePod, 'status'> {
  apiVersion: 'v1';
  kind: 'Pod';
  metadata: NonNullable<CorePod['metadata']> & { name: string; namespace: string; uid: string };
  spec: NonNullable<CorePod['spec']> & { containers: [Container] };
}

export const POD = { apiVersion: 'v1', kind: 'Pod' };
