// Finds every kind in some API groups that could be a controller's child.
import type { ResourceNames } from '@stocktake/declarations';
import { resourcesIn, type ApiResource } from './discovery.ts';
import type { Transport } from './transport.ts';

/** A kind, in the most preferred of the versions that have it. */
export interface DiscoveredKind extends Required<ResourceNames> {
  versions: string[];
}

export interface GroupDiscovery {
  kinds: DiscoveredKind[];
  /** By group: why its kinds are unknown, as when the server behind an APIService is down. */
  failures: Map<string, unknown>;
}

interface ApiGroup {
  name: string;
  /** The preferred one is first. */
  versions: { groupVersion: string; version: string }[];
}

const CORE: ApiGroup = { name: '', versions: [{ groupVersion: 'v1', version: 'v1' }] };
const VERBS_FOR_CHILDREN = ['list', 'watch', 'create', 'patch', 'delete'];
/** It serves the core group's Events a second time, and a child must be under one kind alone. */
const ALIAS_GROUP = 'events.k8s.io';
const PATIENCE = { idleTimeoutMs: 10_000, isImpatient: true };

const canBeChild = ({ name, verbs = [] }: ApiResource) =>
  !name.includes('/') && VERBS_FOR_CHILDREN.every((verb) => verbs.includes(verb));

async function kindsIn(transport: Transport, group: ApiGroup, signal?: AbortSignal) {
  const kinds = new Map<string, DiscoveredKind>();
  for (const { groupVersion, version } of group.versions) {
    const resources = await resourcesIn(transport, groupVersion, { ...PATIENCE, signal });
    for (const { name: plural, kind, namespaced } of resources.filter(canBeChild)) {
      const scope = namespaced ? 'Namespaced' : 'Cluster';
      if (!kinds.has(plural))
        kinds.set(plural, { group: group.name, version, kind, plural, scope, versions: [] });
      kinds.get(plural)?.versions.push(version);
    }
  }
  return [...kinds.values()].sort((a, b) => (a.plural < b.plural ? -1 : 1));
}

/** @param wanted Names of groups. `*` stands for all. */
export async function discoverGroups(
  transport: Transport,
  wanted: readonly string[],
  signal?: AbortSignal,
): Promise<GroupDiscovery> {
  const body = await transport.open({ ...PATIENCE, method: 'GET', path: '/apis', signal });
  const { groups = [] } = (await body.json()) as { groups?: ApiGroup[] };
  const isWanted = ({ name }: ApiGroup) =>
    wanted.includes(name) || (wanted.includes('*') && name !== ALIAS_GROUP);
  const failures = new Map<string, unknown>();
  const lookups = [CORE, ...groups].filter(isWanted).map((group) =>
    kindsIn(transport, group, signal).catch((error: unknown) => {
      failures.set(group.name, error);
      return [];
    }),
  );
  return { kinds: (await Promise.all(lookups)).flat(), failures };
}
