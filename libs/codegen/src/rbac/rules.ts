import { allHooks } from '@stocktake/admission';
import {
  Secret,
  type Controller,
  type Hook,
  type Permission,
  type Resource,
  type Source,
  type Verb,
} from '@stocktake/declarations';
import { hasStatus, isSecret } from '@stocktake/planner';

export const roles = ['watcher', 'worker', 'status-writer', 'webhook'] as const;
export type RoleName = (typeof roles)[number];

export interface PolicyRule {
  apiGroups: string[];
  resources: string[];
  resourceNames?: string[];
  verbs: Permission['verbs'];
}

/** What a role needs, by where it must be granted. */
export interface RoleRules {
  /** In each namespace that is watched. */
  namespaced: PolicyRule[];
  /** In one namespace, whichever are watched. */
  pinned: Record<string, PolicyRule[]>;
  /** On cluster-scoped kinds. */
  cluster: PolicyRule[];
}

interface Grant extends Omit<Permission, 'resource'> {
  resource: Pick<Resource, 'group' | 'plural' | 'scope'>;
}

/** What needs rights. */
export interface Operator {
  controllers: readonly Controller[];
  hooks?: readonly Hook[];
}

const verbOrder: Permission['verbs'] = [
  'get',
  'list',
  'watch',
  'create',
  'update',
  'patch',
  'delete',
  'deletecollection',
  'bind',
  'escalate',
  'use',
  'impersonate',
];

function on({ resource, namespace }: Source, verbs: Verb[], subresource?: string): Grant {
  return { resource, namespace, verbs, subresource };
}

/** Gives rights on every kind of the groups under `anyKind`. Children that may be cluster-scoped need them cluster-wide. */
function onAnyKind({ for: own, anyKinds = [] }: Controller, verbs: Verb[]): Grant[] {
  return anyKinds.flatMap(({ groups, anyNamespace }) => {
    const scope = anyNamespace || own.resource.scope === 'Cluster' ? 'Cluster' : 'Namespaced';
    return groups.map((group): Grant => ({ resource: { group, plural: '*', scope }, verbs }));
  });
}

function onKubeconfigs({ clusters }: Controller, verbs: Verb[]): Grant[] {
  return clusters ? [{ resource: Secret, namespace: clusters.namespace, verbs }] : [];
}

function watcherGrants(controller: Controller): Grant[] {
  const { for: own, owns, watches, permissions = [] } = controller;
  return [
    ...[own, ...[...owns, ...watches].map(({ source }) => source)].map((source) =>
      on(source, ['list', 'watch']),
    ),
    ...onAnyKind(controller, ['list', 'watch']),
    ...onKubeconfigs(controller, ['list', 'watch']),
    ...permissions.filter(({ usedBy }) => 'start' in controller && usedBy !== 'reconcile'),
  ];
}

function workerGrants(controller: Controller): Grant[] {
  const { for: own, owns, anyKinds, finalizer, permissions = [] } = controller;
  return [
    // Server-side apply is a patch, and also needs `create` for an object that is new.
    ...owns.map(({ source }) => on(source, ['create', 'patch', 'delete'])),
    // Other people's objects of these kinds are not cached, so a worker looks whether a name is free.
    ...onAnyKind(controller, ['get', 'create', 'patch', 'delete']),
    // An owner reference that blocks deletion needs `update` on the owner's finalizers.
    ...(owns.length > 0 || anyKinds ? [on(own, ['get']), on(own, ['update'], 'finalizers')] : []),
    ...(finalizer ? [on(own, own.keep ? ['get', 'patch'] : ['patch'])] : []),
    // A Secret's digest is not cached, so a worker reads it once.
    ...owns
      .filter(({ source }) => isSecret(source.resource))
      .map(({ source }) => on(source, ['get'])),
    ...onKubeconfigs(controller, ['get']),
    ...permissions.filter(({ usedBy }) => usedBy !== 'start'),
  ];
}

const grantsByRole: Record<RoleName, (controller: Controller) => Grant[]> = {
  watcher: watcherGrants,

  worker: workerGrants,

  'status-writer': ({ for: own }) => [
    ...(hasStatus(own.resource) ? [on(own, ['get']), on(own, ['patch'], 'status')] : []),
    {
      resource: { group: '', plural: 'events', scope: 'Namespaced' },
      namespace: own.resource.scope === 'Cluster' ? 'default' : own.namespace,
      verbs: ['get', 'create', 'patch'],
    },
  ],

  webhook: (controller) => allHooks([controller]).flatMap(({ permissions = [] }) => permissions),
};

/** The least that a role needs to run these controllers, apart from the watcher's Lease. */
export function rulesOf({ controllers, hooks = [] }: Operator, role: RoleName): RoleRules {
  const grants = [
    ...controllers.flatMap(grantsByRole[role]),
    ...(role === 'webhook' ? hooks.flatMap(({ permissions = [] }) => permissions) : []),
  ];
  const namespaced = grants.filter(({ resource }) => resource.scope === 'Namespaced');
  const inNamespace = (name?: string) =>
    merge(namespaced.filter((grant) => grant.namespace === name));
  const pinned = [...new Set(namespaced.flatMap(({ namespace }) => namespace ?? []))].sort();
  return {
    namespaced: inNamespace(undefined),
    pinned: Object.fromEntries(pinned.map((name) => [name, inNamespace(name)])),
    cluster: merge(grants.filter(({ resource }) => resource.scope === 'Cluster')),
  };
}

/** By the name of each controller and hook, as the chart takes them. */
export function rulesByName(
  { controllers, hooks = [] }: Operator,
  chosen: readonly RoleName[] = roles,
): Record<string, object> {
  const byRole = (one: Operator, names = chosen) =>
    Object.fromEntries(names.map((role) => [role, rulesOf(one, role)]));
  return Object.fromEntries([
    ...controllers.map(
      (controller) => [controller.name, byRole({ controllers: [controller] })] as const,
    ),
    ...hooks.map(
      (hook) =>
        [
          hook.name,
          byRole(
            { controllers: [], hooks: [hook] },
            chosen.filter((role) => role === 'webhook'),
          ),
        ] as const,
    ),
  ]);
}

export function leaseRules(name: string): PolicyRule[] {
  const leases = { apiGroups: ['coordination.k8s.io'], resources: ['leases'] };
  // RBAC cannot narrow `create` to a name.
  return [
    { ...leases, verbs: ['create'] },
    { ...leases, resourceNames: [name], verbs: ['get', 'update'] },
  ];
}

/** One rule for each resource, in a stable order. */
function merge(grants: Grant[]): PolicyRule[] {
  const rules = new Map<string, PolicyRule>();
  for (const { resource, subresource, resourceNames, verbs } of grants) {
    const name = subresource ? `${resource.plural}/${subresource}` : resource.plural;
    const key = [resource.group, name, ...(resourceNames ?? [])].join(' ');
    const wanted = [...(rules.get(key)?.verbs ?? []), ...verbs];
    rules.set(key, {
      apiGroups: [resource.group],
      resources: [name],
      ...(resourceNames && { resourceNames }),
      verbs: verbOrder.filter((verb) => wanted.includes(verb)),
    });
  }
  return [...rules].sort(([a], [b]) => (a < b ? -1 : 1)).map(([, rule]) => rule);
}
