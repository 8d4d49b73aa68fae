import type { Controller } from '@stocktake/declarations';

export interface Hook {
  type: 'mutate' | 'validate';
  controller: Controller;
  path: string;
}

export function hooksOf(controllers: readonly Controller[]): Hook[] {
  return controllers.flatMap((controller) => {
    const types: Hook['type'][] = [];
    if (controller.default) types.push('mutate');
    if (controller.validate) types.push('validate');
    return types.map((type) => ({ type, controller, path: `/${type}/${controller.name}` }));
  });
}
