import type { OwnedOptions } from './source.ts';

/** Names a kind, as every object does. */
export interface KindName {
  apiVersion: string;
  kind: string;
}

/** An entry of `owns` that stands for every kind that the cluster serves in some API groups. */
export interface AnyKind extends Omit<OwnedOptions, 'exact'> {
  /** Such as `['example.org']`. The core group is `''`, and `'*'` is every group. */
  groups: readonly string[];
}

const GROUP = /^(\*|[a-z0-9]([a-z0-9.-]*[a-z0-9])?)?$/;
const MEANT_AS_CORE = ['core', 'v1'];

/** Lets a controller return children whose kinds are known only at run time. */
export function anyKind(options: AnyKind): AnyKind {
  const { groups } = options as { groups?: unknown };
  if (!Array.isArray(groups) || groups.length === 0)
    throw new Error("anyKind: groups: list the children's API groups, such as ['example.org']");
  for (const group of groups) {
    if (typeof group === 'string' && GROUP.test(group) && !MEANT_AS_CORE.includes(group)) continue;
    throw new Error(
      `anyKind: groups: ${JSON.stringify(group)}: give a whole group with no version, '' for the core group, or '*'`,
    );
  }
  return options;
}

export function isAnyKind(entry: object): entry is AnyKind {
  return 'groups' in entry;
}
