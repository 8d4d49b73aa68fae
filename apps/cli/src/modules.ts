import { existsSync } from 'node:fs';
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

/** Loads TypeScript or JavaScript. `stocktake` is this running copy, so modules need no install. */
async function createLoader(): Promise<(file: string) => Promise<unknown[]>> {
  const [{ createJiti }, stocktake] = await Promise.all([import('jiti'), import('stocktake')]);
  const jiti = createJiti(import.meta.url, {
    fsCache: false,
    interopDefault: false,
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
      throw new Error(`--module ${file}: ${messageOf(cause)}`, { cause });
    }
  };
}

/** The controllers, resources and parsers that the files export, alone or in arrays. */
export async function loadModules(files: readonly string[] = []): Promise<UserModules> {
  const found = new Set<unknown>();
  const load = files.length > 0 ? await createLoader() : undefined;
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
