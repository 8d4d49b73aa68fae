import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, afterEach, beforeAll } from 'vitest';
import { openSite, SMALL } from '../install/site.ts';
import {
  installCrds,
  parseObjects,
  removeFolder,
  repoPath,
  RESERVED,
  runCli,
  temporaryFolder,
} from '../support/index.ts';

/** Installs a module's CRDs, and gives Helm's flags that add the module and its rights to the release. */
async function addModule(api, path, folder) {
  const generate = async (...args) =>
    (await runCli(['generate', ...args, '--module', path], { reject: true })).stdout;
  for (const crd of parseObjects(await generate('crds'))) await api.apply(crd);
  const values = join(folder, 'rbac.yaml');
  writeFileSync(values, await generate('rbac', '--format=values'));
  return ['--values', values, '--set-file', `modules.files.module\\.ts=${path}`];
}

/**
 * Stocktake's chart on the kind cluster, with one pod of each role, for one test file.
 * @param module A file of this checkout with more controllers for it.
 * @param values More of the chart's values, as `--set` takes them.
 */
export function useRelease({ values = [], module = '' } = {}) {
  const release = {};
  const folder = temporaryFolder('release');
  beforeAll(async () => {
    const site = (release.site = await openSite('helm4'));
    const api = (release.api = site.api);
    release.namespace = await api.createNamespace();
    await installCrds(api, ['clusternet']);
    await api.createNamespace(RESERVED);
    const flags = module ? await addModule(api, repoPath(module), folder) : [];
    await site.deploy('install', [...SMALL, 'webhook.enabled=false', ...values], ...flags);
  });
  afterEach(async ({ task }) => {
    if (task.result.state !== 'fail') return;
    for (const log of await release.site.everyLog()) console.log(log.slice(-2000));
  });
  afterAll(async () => {
    removeFolder(folder);
    await release.api?.delete({ apiVersion: 'v1', kind: 'Namespace', name: release.namespace });
    await release.site?.stop();
  });
  return release;
}
