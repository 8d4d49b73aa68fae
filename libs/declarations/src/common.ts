import type { Resource } from './resource.ts';

export type Awaitable<T> = T | Promise<T>;

export type Logger = Record<
  'debug' | 'info' | 'warn' | 'error',
  (fields: object, message: string) => void
>;

export type Verb = 'get' | 'list' | 'watch' | 'create' | 'update' | 'patch' | 'delete';

export interface Permission {
  resource: Resource;
  /** Such as `log` or `eviction` of a Pod. */
  subresource?: string;
  /** `bind` lets you bind a role whose rights you lack, and `escalate` lets you write one. */
  verbs: (Verb | 'deletecollection' | 'bind' | 'escalate' | 'use' | 'impersonate')[];
  /** Only the objects of these names. */
  resourceNames?: string[];
  /** Only in this namespace. Default: in each that is watched. */
  namespace?: string;
  /** Default: both. `start` runs in the watcher, which has an account of its own. */
  usedBy?: 'reconcile' | 'start';
}

export function assertName(what: string, name: string): void {
  if (/^[a-z]([a-z0-9-]{0,48}[a-z0-9])?$/.test(name)) return;
  throw new Error(
    `${what} ${JSON.stringify(name)}: name: use up to 50 lower-case letters, digits and hyphens`,
  );
}
