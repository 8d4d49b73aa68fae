import type { KubeObject } from '@stocktake/core';
import type { Model } from './model.ts';

/** How Stocktake treats one child. Without one, the child is applied, and pruned when no longer returned. */
export interface ChildPolicy {
  /**
   * What happens when an existing child differs. Default: `apply`.
   * - `never`: it is created once and left alone, as a generated password must be.
   * - `recreate`: it is applied, and deleted and made again if only a new object can take the change.
   * - `recreate-orphaning`: the same, but what it owns stays, as a StatefulSet's pods should.
   */
  update?: 'apply' | 'never' | 'recreate' | 'recreate-orphaning';
  /** It stays when it is no longer returned, and goes only with its owner. */
  keep?: boolean;
  /** While this is false, its step has not come: it is not created, updated or pruned. */
  when?: boolean;
}

// Registered, because a user's module may hold its own copy of this package.
const POLICY = Symbol.for('stocktake.policy');

/** `children: [withPolicy(job, { update: 'recreate', when: isDatabaseReady })]` */
export function withPolicy<T extends KubeObject | Model>(child: T, policy: ChildPolicy): T {
  return { ...child, [POLICY]: { ...policyOf(child), ...policy } };
}

export function policyOf(child: KubeObject | Model): ChildPolicy {
  return (child as { [POLICY]?: ChildPolicy })[POLICY] ?? {};
}
