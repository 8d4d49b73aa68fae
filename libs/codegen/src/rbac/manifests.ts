import { leaseRules, rulesOf, type Operator, type PolicyRule, type RoleName } from './rules.ts';

export interface RbacOptions {
  roles: readonly RoleName[];
  /** Prefixes every object's name. */
  instance: string;
  /** The namespaces that are watched; none means all. */
  namespaces: string[];
  /** Where the ServiceAccounts and the Lease are. */
  installNamespace: string;
  leaseName: string;
  /** One account for every role. Default: `INSTANCE-ROLE` for each. */
  serviceAccount?: string;
}

const apiGroup = 'rbac.authorization.k8s.io';
const clusterWide = undefined;

/** ServiceAccounts, roles and bindings, ready to apply. */
export function rbacManifests(operator: Operator, options: RbacOptions): object[] {
  const { instance, installNamespace } = options;
  const accountOf = (role: RoleName) => options.serviceAccount ?? `${instance}-${role}`;
  const accounts = [...new Set(options.roles.map(accountOf))].map((name) => ({
    apiVersion: 'v1',
    kind: 'ServiceAccount',
    metadata: { name, namespace: installNamespace },
  }));
  const grants = options.roles.flatMap((role) => {
    const name = `${instance}-${role}`;
    const subjects = [
      { kind: 'ServiceAccount', name: accountOf(role), namespace: installNamespace },
    ];
    return [...rulesByNamespace(operator, role, options)].flatMap(([namespace, rules]) => {
      const kind = namespace === clusterWide ? 'ClusterRole' : 'Role';
      const apiVersion = `${apiGroup}/v1`;
      const metadata = { name, namespace };
      return [
        { apiVersion, kind, metadata, rules },
        {
          apiVersion,
          kind: `${kind}Binding`,
          metadata,
          roleRef: { apiGroup, kind, name },
          subjects,
        },
      ];
    });
  });
  return [...accounts, ...grants];
}

function rulesByNamespace(
  operator: Operator,
  role: RoleName,
  options: RbacOptions,
): Map<string | undefined, PolicyRule[]> {
  const placed = new Map<string | undefined, PolicyRule[]>();
  const place = (namespace: string | undefined, rules: PolicyRule[]) => {
    if (rules.length > 0) placed.set(namespace, [...(placed.get(namespace) ?? []), ...rules]);
  };
  const { cluster, namespaced, pinned } = rulesOf(operator, role);
  const watched = options.namespaces.length > 0 ? new Set(options.namespaces) : [clusterWide];
  place(clusterWide, cluster);
  for (const namespace of watched) place(namespace, namespaced);
  for (const [namespace, rules] of Object.entries(pinned)) place(namespace, rules);
  if (role === 'watcher') place(options.installNamespace, leaseRules(options.leaseName));
  return placed;
}
