import type { Field } from '../field.ts';

/** Fields that decide where a pod can run, and that an inventory has no place for. */
export function unexpressedFields(podSpec: Field): string[] {
  const cautions: string[] = [];
  const claims = podSpec.get('resourceClaims');
  if (claims.items().length > 0) {
    cautions.push(
      `${claims.label}: each pod claims a device, which an inventory cannot express, so a cluster without one looks able to run it`,
    );
  }
  const node = podSpec.get('nodeName');
  if (node.value) {
    cautions.push(
      `${node.label}: the pods are tied to one node, which an inventory cannot express`,
    );
  }
  return cautions;
}
