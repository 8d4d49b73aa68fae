import { parseSelector, type SelectorRequirement } from '@stocktake/core';
import type { Operation, Resource } from '@stocktake/declarations';
import { typesOf, type HookType, type ServedHook } from './hooks.ts';

export interface LabelSelector {
  matchExpressions: SelectorRequirement[];
}

/** What the API server must know of a hook. The chart reads the same form. */
export interface HookEntry {
  controller: string;
  types: HookType[];
  group: string;
  version: string;
  plural: string;
  operations?: Operation[];
  namespaceSelector?: LabelSelector;
  objectSelector?: LabelSelector;
  failurePolicy?: 'Fail' | 'Ignore';
  sideEffects?: 'NoneOnDryRun';
}

export function inNamespaces(values: readonly string[]): SelectorRequirement[] {
  return values.length > 0
    ? [{ key: 'kubernetes.io/metadata.name', operator: 'In', values: [...values] }]
    : [];
}

export function selectorOf(requirements: SelectorRequirement[]): LabelSelector | undefined {
  // The API server has no < or >. The hook checks its whole selector again.
  const matchExpressions = requirements.filter(
    ({ operator }) => operator !== 'Gt' && operator !== 'Lt',
  );
  return matchExpressions.length > 0 ? { matchExpressions } : undefined;
}

/** No namespace can be exempted from a hook on Nodes or ClusterRoles, which its own pods need. */
function cannotBeSpared({ group, kind, scope }: Resource): boolean {
  return scope === 'Cluster' && kind !== 'Namespace' && /^[^.]*$|\.k8s\.io$/.test(group);
}

export function entryOf(hook: ServedHook): HookEntry {
  const { name, resource, namespace, operations, failurePolicy, permissions = [] } = hook;
  const writes = permissions.some(({ verbs }) =>
    verbs.some((verb) => !['get', 'list', 'watch'].includes(verb)),
  );
  return {
    controller: name,
    types: typesOf(hook),
    group: resource.group,
    version: resource.version,
    plural: resource.plural,
    operations,
    namespaceSelector: selectorOf([
      ...inNamespaces(namespace ? [namespace] : []),
      ...parseSelector(hook.namespaceSelector),
    ]),
    objectSelector: selectorOf(parseSelector(hook.objectSelector)),
    failurePolicy: failurePolicy ?? (cannotBeSpared(resource) ? 'Ignore' : undefined),
    sideEffects: writes ? 'NoneOnDryRun' : undefined,
  };
}
