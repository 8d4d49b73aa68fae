import type { Controller, Hook } from '@stocktake/declarations';

export type HookType = 'mutate' | 'validate';

/** One function of a hook, as it is served. */
export interface Endpoint {
  type: HookType;
  hook: ServedHook;
  path: string;
}

export interface ServedHook extends Hook {
  /** Only objects in this namespace are admitted. */
  namespace?: string;
}

/** A controller's hooks see what its source selects, and may read what it may read. */
export function hookOf(controller: Controller): ServedHook {
  const { resource, namespace, labelSelector } = controller.for;
  const permissions = (controller.permissions ?? [])
    .map((permission) => ({
      ...permission,
      verbs: permission.verbs.filter((verb) => verb === 'get' || verb === 'list'),
    }))
    .filter(({ verbs }) => verbs.length > 0);
  return {
    name: controller.name,
    resource,
    namespace: resource.scope === 'Namespaced' ? namespace : undefined,
    objectSelector: labelSelector,
    permissions,
    default: controller.default?.bind(controller) as Hook['default'],
    validate: controller.validate?.bind(controller) as Hook['validate'],
  };
}

/** The controllers' own hooks, and those that stand alone. */
export function allHooks(
  controllers: readonly Controller[],
  hooks: readonly Hook[] = [],
): ServedHook[] {
  return [...controllers.map(hookOf), ...hooks].filter(
    (hook) => hook.default !== undefined || hook.validate !== undefined,
  );
}

export function typesOf(hook: Hook): HookType[] {
  return [
    ...(hook.default ? ['mutate' as const] : []),
    ...(hook.validate ? ['validate' as const] : []),
  ];
}

export function endpointsOf(hooks: readonly ServedHook[]): Endpoint[] {
  return hooks.flatMap((hook) =>
    typesOf(hook).map((type) => ({ type, hook, path: `/${type}/${hook.name}` })),
  );
}
