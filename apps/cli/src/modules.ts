import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { resolve } from 'node:path';
import { isRecord, messageOf } from '@stocktake/core';
import {
  isController,
  isHook,
  type Controller,
  type Hook,
  type Resource,
} from '@stocktake/declarations';
import { isParser, type Parser } from '@stocktake/parsers';
import { ModuleError } from './module-error.ts';
import { UsageError } from './usage-error.ts';

export interface UserModules {
  controllers: Controller[];
  hooks: Hook[];
  /** Those that are exported, and those that the controllers are for. */
  resources: Resource[];
  parsers: Parser[];
}

function isResource(value: unknown): value is Resource {
  return isRecord(value) && typeof value.build === 'function' && typeof value.plural === 'string';
}

/** A module with no packages of its own, as from a ConfigMap, gets ours. */
function clientNodeAlias(files: readonly string[]): Record<string, string> {
  const name = '@kubernetes/client-node';
  const find = (from: string) => {
    try {
      return createRequire(from).resolve(name);
    } catch {
      return undefined;
    }
  };
  const ours = !files.every((file) => find(resolve(file))) && find(import.meta.url);
  return ours ? { [name]: ours } : {};
}

/** Loads TypeScript or JavaScript. `stocktake` is this running copy, so modules need no install. */
async function createLoader(
  files: readonly string[],
): Promise<(file: string) => Promise<unknown[]>> {
  const [{ createJiti }, stocktake] = await Promise.all([import('jiti'), import('stocktake')]);
  const jiti = createJiti(import.meta.url, {
    fsCache: false,
    interopDefault: false,
    alias: clientNodeAlias(files),
    virtualModules: {
      stocktake,
      '@stocktake/sdk': stocktake,
      '@stocktake/declarations': stocktake,
    },
  });
  return async (file) => {
    if (!existsSync(file)) throw new UsageError(`--module ${file}: no such file`);
    try {
      return Object.values(await jiti.import<object>(resolve(file))).flat() as unknown[];
    } catch (cause) {
      throw new ModuleError(`--module ${file}: ${messageOf(cause)}`, { cause });
    }
  };
}

/** The controllers, resources and parsers that the files export, alone or in arrays. */
export async function loadModules(files: readonly string[] = []): Promise<UserModules> {
  const found = new Set<unknown>();
  const load = files.length > 0 ? await createLoader(files) : undefined;
  for (const file of files) {
    const exported = (await load?.(file)) ?? [];
    if (
      !exported.some((value) =>
        [isController, isHook, isResource, isParser].some((is) => is(value)),
      )
    ) {
      throw new Error(
        `--module ${file}: it exports nothing to use: export the result of defineController, defineHook, defineResource or defineParser`,
      );
    }
    for (const value of exported) found.add(value);
  }
  const values = [...found];
  const controllers = values.filter(isController);
  return {
    controllers,
    hooks: values.filter(isHook),
    resources: [
      ...new Set([
        ...values.filter(isResource),
        ...controllers.map((controller) => controller.for.resource),
      ]),
    ],
    parsers: values.filter(isParser),
  };
}
