import { isRecord, parseSelector, type KubeObject } from '@stocktake/core';
import type { ClusterAccess } from './client.ts';
import { assertName, type Awaitable, type Logger, type Permission } from './common.ts';
import type { RecordMetric } from './metric.ts';
import type { Model } from './model.ts';
import type { Resource } from './resource.ts';

export interface FieldProblem {
  /** Such as `spec.ingress.enabled`. */
  field: string;
  /** What is wrong, and the fix. */
  message: string;
}

export type Operation = 'CREATE' | 'UPDATE' | 'DELETE';

export interface AdmissionContext<T, Seen extends Operation = 'CREATE' | 'UPDATE'> {
  operation: Seen;
  /** The stored object, on an update or a delete. */
  old?: T;
}

export interface HookContext<T, Seen extends Operation = Operation>
  extends AdmissionContext<T, Seen>, ClusterAccess {
  /** Who is making the request. */
  user: { username: string; groups: string[] };
  /** Nothing will be stored. The writes of `client` are then dry runs too, but not those made with `kubeConfig`. */
  dryRun: boolean;
  /** Shows a warning to the user, without refusing the request. */
  warn: (message: string) => void;
  log: Logger;
  record: RecordMetric;
}

export interface Hook<T extends KubeObject = KubeObject> {
  /** Lower-case letters, digits and hyphens. */
  name: string;
  resource: Resource<T, KubeObject>;
  /** Default: `CREATE` and `UPDATE`. For a `DELETE`, `validate` gets the object that is to go. */
  operations?: Operation[];
  /** Selects by the object's labels, before or after the write. Written as for `kubectl -l`. */
  objectSelector?: string;
  /** Selects by the labels of the object's namespace. */
  namespaceSelector?: string;
  /** What the API server does while no webhook pod answers. Default: the chart's `webhook.failurePolicy`. */
  failurePolicy?: 'Fail' | 'Ignore';
  /** What `context.client` needs. */
  permissions?: Permission[];
  /** Returns the object with defaults filled in. Must be idempotent. */
  default?(object: T, context: HookContext<T>): Awaitable<T>;
  /** Any problem refuses the request. */
  validate?(object: T, context: HookContext<T>): Awaitable<FieldProblem[]>;
}

/** Declares an admission hook. It needs no controller, and nothing is cached for it. */
export function defineHook<T extends KubeObject>({
  for: resource,
  ...hook
}: Omit<Hook<NoInfer<T>>, 'resource' | 'default'> & {
  for: Resource<T, KubeObject>;
  default?(object: NoInfer<T>, context: HookContext<NoInfer<T>>): Awaitable<NoInfer<T | Model<T>>>;
}): Hook<T> {
  assertName('hook', hook.name);
  if (!hook.default && !hook.validate)
    throw new Error(`hook "${hook.name}": give it default or validate`);
  for (const selector of [hook.objectSelector, hook.namespaceSelector]) {
    if (parseSelector(selector).some(({ operator }) => operator === 'Gt' || operator === 'Lt'))
      throw new Error(
        `hook "${hook.name}": the API server takes no < or > in a hook's selector: list the values`,
      );
  }
  return { ...hook, resource } as Hook<T>;
}

export function isHook(value: unknown): value is Hook {
  return (
    isRecord(value) &&
    isRecord(value.resource) &&
    [value.default, value.validate].some((part) => typeof part === 'function')
  );
}
