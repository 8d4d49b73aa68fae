import {
  appController,
  feedInventoryController,
  fooController,
  workloadParserController,
} from '@stocktake/controllers';
import type { Controller } from '@stocktake/declarations';
import { loadModules, type UserModules } from './modules.ts';
import { UsageError } from './usage-error.ts';

export interface ControllerChoice {
  /** Default: the built-in ones, unless a module brings its own. */
  controllers?: readonly string[];
  module?: readonly string[];
  reservedNamespace?: string;
  divideInferred?: boolean;
  renderCharts?: boolean;
  helm?: string;
  namespace?: string[];
  appDomain?: string;
}

export async function loadControllers(choice: ControllerChoice): Promise<Controller[]> {
  return (await loadOperator(choice)).controllers;
}

/** The chosen built-in controllers, and all that the modules export. */
export async function loadOperator(choice: ControllerChoice): Promise<UserModules> {
  const { controllers: own, hooks, resources, parsers } = await loadModules(choice.module);
  const builtIn = new Map<string, () => Controller[]>([
    [
      'feed-inventory',
      () => [
        feedInventoryController({ ...choice, namespaces: choice.namespace, parsers }),
        workloadParserController,
      ],
    ],
    ['app', () => [appController({ domain: choice.appDomain })]],
    ['foo', () => [fooController]],
  ]);

  const names = new Set(
    choice.controllers ?? (own.length + hooks.length > 0 ? [] : builtIn.keys()),
  );
  const chosen = [...names].flatMap((name) => {
    const create = builtIn.get(name);
    if (create) return create();
    if (name === 'none' || own.some((controller) => controller.name === name)) return [];
    throw new UsageError(
      `--controllers: there is no "${name}": choose from ${[...builtIn.keys()].join(', ')} and none`,
    );
  });

  const controllers = [...chosen, ...own];
  const all = [...controllers, ...hooks];
  const twin = all.find(({ name }, at) => all.findIndex((other) => other.name === name) !== at);
  if (twin)
    throw new UsageError(
      `two controllers or hooks are named "${twin.name}": rename one, or leave it out of --controllers`,
    );
  return { controllers, hooks, resources, parsers };
}
