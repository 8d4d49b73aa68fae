import { afterAll, afterEach, beforeAll } from 'vitest';
import { openSite, SMALL } from '../install/site.ts';
import { installCrds, RESERVED } from '../support/index.ts';

/**
 * Stocktake's chart on the kind cluster, with one pod of each role, for one test file.
 * @param prepare Gets the cluster's client and the file's namespace, and may give more of Helm's flags.
 */
export function useRelease(prepare = async (_api, _namespace) => []) {
  const release = {};
  beforeAll(async () => {
    const site = (release.site = await openSite('helm4'));
    const api = (release.api = site.api);
    release.namespace = await api.createNamespace();
    await installCrds(api, ['clusternet']);
    await api.createNamespace(RESERVED);
    const flags = await prepare(api, release.namespace);
    await site.deploy('install', [...SMALL, 'webhook.enabled=false'], ...flags);
  });
  afterEach(async ({ task }) => {
    if (task.result.state !== 'fail') return;
    for (const log of await release.site.everyLog()) console.log(log.slice(-2000));
  });
  afterAll(async () => {
    await release.api?.delete({ apiVersion: 'v1', kind: 'Namespace', name: release.namespace });
    await release.site?.stop();
  });
  return release;
}
