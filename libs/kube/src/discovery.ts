import { API_VERSION, ApiError, groupOf, isApiError } from '@stocktake/core';
import { externalResource, type KindName, type Resource } from '@stocktake/declarations';
import type { CredentialSource } from './credentials.ts';
import type { ApiRequest, Transport } from './transport.ts';

/** An entry of an API version's discovery document: a kind, or a subresource of one. */
export interface ApiResource {
  name: string;
  kind: string;
  namespaced: boolean;
  verbs?: string[];
}

/** Enough for the lookups of one burst to share a request. */
const FRESH_MS = 1000;

/** By cluster, and then by API version. */
const answers = new WeakMap<CredentialSource, Map<string, { at: number; served: ApiResource[] }>>();

export async function resourcesIn(
  transport: Transport,
  apiVersion: string,
  options?: Pick<ApiRequest, 'signal' | 'idleTimeoutMs' | 'isImpatient'>,
): Promise<ApiResource[]> {
  const path = `${groupOf(apiVersion) ? '/apis' : '/api'}/${apiVersion}`;
  try {
    const body = await transport.open({ ...options, method: 'GET', path });
    return ((await body.json()) as { resources?: ApiResource[] }).resources ?? [];
  } catch (error) {
    if (isApiError(error, 404)) return [];
    throw error;
  }
}

export function forgetDiscovery({ credentials }: Transport, apiVersion: string): void {
  answers.get(credentials)?.delete(apiVersion);
}

/** A kind that was not there is asked for again at once, since its CRD may just have come. */
export async function discover(
  transport: Transport,
  { apiVersion, kind }: KindName,
  maxAgeMs = FRESH_MS,
): Promise<Resource> {
  if (!API_VERSION.test(apiVersion ?? ''))
    throw new Error(`apiVersion ${JSON.stringify(apiVersion)}: write GROUP/VERSION, or v1`);
  if (!answers.has(transport.credentials)) answers.set(transport.credentials, new Map());
  const known = answers.get(transport.credentials);
  const isIt = (one: ApiResource) => one.kind === kind && !one.name.includes('/');
  const earlier = known?.get(apiVersion);
  const isFresh = earlier && Date.now() - earlier.at < maxAgeMs && earlier.served.some(isIt);
  const served = isFresh ? earlier.served : await resourcesIn(transport, apiVersion);
  const found = served.find(isIt);
  if (!found) {
    known?.delete(apiVersion);
    const problem = `the cluster serves no ${JSON.stringify(kind)} in ${apiVersion}: check both, or install its CRD`;
    throw new ApiError(404, 'NotFound', problem);
  }
  if (!isFresh) known?.set(apiVersion, { at: Date.now(), served });
  return externalResource({
    group: groupOf(apiVersion),
    version: apiVersion.slice(apiVersion.indexOf('/') + 1),
    kind,
    plural: found.name,
    scope: found.namespaced ? 'Namespaced' : 'Cluster',
    status: served.some(({ name }) => name === `${found.name}/status`) ? 'plain' : undefined,
  });
}
