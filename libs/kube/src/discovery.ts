import { ApiError, groupOf, isApiError } from '@stocktake/core';
import { externalResource, type Resource } from '@stocktake/declarations';
import type { Transport } from './transport.ts';

interface Served {
  name: string;
  kind: string;
  namespaced: boolean;
}

const KEPT_MS = 60_000;
const API_VERSION = /^([a-z0-9]([a-z0-9.-]*[a-z0-9])?\/)?[a-z0-9-]+$/;

const answers = new WeakMap<Transport, Map<string, { at: number; served: Served[] }>>();

async function ask(transport: Transport, apiVersion: string): Promise<Served[]> {
  const path = `${groupOf(apiVersion) ? '/apis' : '/api'}/${apiVersion}`;
  try {
    const body = await transport.open({ method: 'GET', path });
    return ((await body.json()) as { resources?: Served[] }).resources ?? [];
  } catch (error) {
    if (isApiError(error, 404)) return [];
    throw error;
  }
}

/** A kind that was not there is asked for again at once, since its CRD may just have come. */
export async function discover(
  transport: Transport,
  { apiVersion, kind }: { apiVersion: string; kind: string },
): Promise<Resource> {
  if (!API_VERSION.test(apiVersion ?? ''))
    throw new Error(`apiVersion ${JSON.stringify(apiVersion)}: write GROUP/VERSION, or v1`);
  const known = answers.get(transport) ?? new Map<string, { at: number; served: Served[] }>();
  answers.set(transport, known);
  const isIt = (one: Served) => one.kind === kind && !one.name.includes('/');
  const earlier = known.get(apiVersion);
  const isFresh = earlier && Date.now() - earlier.at < KEPT_MS && earlier.served.some(isIt);
  const served = isFresh ? earlier.served : await ask(transport, apiVersion);
  const found = served.find(isIt);
  if (!found) {
    const problem = `the cluster serves no ${JSON.stringify(kind)} in ${apiVersion}: check both, or install its CRD`;
    throw new ApiError(404, 'NotFound', problem);
  }
  if (!isFresh) known.set(apiVersion, { at: Date.now(), served });
  return externalResource({
    group: groupOf(apiVersion),
    version: apiVersion.slice(apiVersion.indexOf('/') + 1),
    kind,
    plural: found.name,
    scope: found.namespaced ? 'Namespaced' : 'Cluster',
    status: served.some(({ name }) => name === `${found.name}/status`) ? 'plain' : undefined,
  });
}
