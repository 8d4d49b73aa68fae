// What the image has in place of programs.ts. It finds ready programs, and builds or unpacks none.
import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { isOnPath } from './paths.ts';
import type * as programs from './programs.ts';

const OTHERWISE = "or use Stocktake's npm package, which fetches what it needs";

export const programPath: typeof programs.programPath = (name) => {
  const folder = process.env.KUBEBUILDER_ASSETS;
  if (folder && existsSync(resolve(folder, name))) return Promise.resolve(resolve(folder, name));
  const fix = 'set KUBEBUILDER_ASSETS to a folder that holds it';
  return Promise.reject(new Error(`this image has no ${name}: ${fix}, ${OTHERWISE}`));
};

export const ensureRedis: typeof programs.ensureRedis = () => {
  if (isOnPath('redis-server')) return Promise.resolve();
  return Promise.reject(
    new Error(`this image has no redis-server: put it on the PATH, ${OTHERWISE}`),
  );
};
