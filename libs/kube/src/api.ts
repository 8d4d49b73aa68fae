import { parseJson, unlessNotFound, type KubeObject, type ObjectKey } from '@stocktake/core';
import type { Resource } from '@stocktake/declarations';
import { loadCredentials, type ConnectOptions } from './credentials.ts';
import { discover, forgetDiscovery } from './discovery.ts';
import { isPathNotFound, unlessAbsent } from './not-found.ts';
import { Transport, type ApiRequest } from './transport.ts';

/** What a request is about. */
export interface Target extends Partial<ObjectKey> {
  resource: Resource;
  subresource?: string;
  /** Further steps of the path, as under `proxy`. */
  below?: readonly string[];
}

export interface Call extends Omit<ApiRequest, 'path'> {
  /** Reads an answer that is not to be parsed as JSON. */
  read?: (body: AsyncIterable<Buffer>) => Promise<unknown>;
}

/** Wraps each request, to trace or to guard it. */
export type Interceptor = <T>(
  target: Target,
  call: Call,
  send: (call: Call) => Promise<T>,
) => Promise<T>;

export const PATCH_TYPES = {
  apply: 'application/apply-patch+yaml',
  merge: 'application/merge-patch+json',
  json: 'application/json-patch+json',
} as const;

function segment(field: string, text: string): string {
  // Escaping is not enough: the API server decodes a path before it splits it.
  if (/^\.{0,2}$|[/%]/.test(text)) {
    throw new Error(
      `${field} ${JSON.stringify(text)}: it must not be empty, "." or "..", or contain "/" or "%"`,
    );
  }
  return encodeURIComponent(text);
}

export function pathOf({ resource, namespace, name, subresource, below = [] }: Target): string {
  let path = `${resource.group ? '/apis' : '/api'}/${resource.apiVersion}`;
  if (namespace && resource.scope === 'Namespaced')
    path += `/namespaces/${segment('namespace', namespace)}`;
  path += `/${resource.plural}`;
  if (name !== undefined) path += `/${segment('name', name)}`;
  if (subresource) path += `/${subresource}`;
  return path + below.map((step) => `/${segment('path', step)}`).join('');
}

export function targetOf(resource: Resource, { namespace, name }: ObjectKey): Target {
  return { resource, namespace, name };
}

/** A JSON Patch step that makes the patch conflict if the object has changed since. */
export function versionGuard({ metadata }: KubeObject) {
  return { op: 'replace', path: '/metadata/resourceVersion', value: metadata.resourceVersion };
}

/** A request that finds the plural wrong asks again, so a guessed one can be kept long. */
const PLURAL_KEPT_MS = 60_000;

/** One cluster's API, in wire-format JSON. */
export class KubeApi {
  constructor(
    readonly transport: Transport,
    private readonly intercept: Interceptor = (_target, call, send) => send(call),
  ) {}

  static async connect(options: ConnectOptions): Promise<KubeApi> {
    return new KubeApi(new Transport(await loadCredentials(options)));
  }

  /** The same connections, with each request passed through `intercept`. */
  through(intercept: Interceptor): KubeApi {
    return new KubeApi(this.transport, intercept);
  }

  /** A plural that was only guessed is asked of the cluster. For a kind that is not served, the request gets its own 404. */
  async pathTo(target: Target): Promise<string> {
    const served =
      target.resource.isPluralGuessed &&
      (await unlessNotFound(discover(this.transport, target.resource, PLURAL_KEPT_MS)));
    return pathOf(served ? { ...target, resource: served } : target);
  }

  call<T = KubeObject>(target: Target, call: Call): Promise<T> {
    return this.intercept(target, call, async (final) => {
      const body = await this.#open(target, final);
      return final.read ? ((await final.read(body)) as T) : parseJson<T>(await body.text());
    });
  }

  get<T extends KubeObject>(
    resource: Resource<T, KubeObject>,
    key: ObjectKey,
  ): Promise<T | undefined> {
    return unlessAbsent(resource, this.call<T>(targetOf(resource, key), { method: 'GET' }));
  }

  patch<T = KubeObject>(
    target: Target,
    type: keyof typeof PATCH_TYPES,
    body: unknown,
    query?: Call['query'],
  ): Promise<T> {
    return this.call<T>(target, { method: 'PATCH', contentType: PATCH_TYPES[type], body, query });
  }

  /** A CRD may have been installed again, with another plural or scope. */
  async #open(target: Target, call: Call) {
    const path = await this.pathTo(target);
    try {
      return await this.transport.open({ ...call, path });
    } catch (error) {
      if (!target.resource.isPluralGuessed || !isPathNotFound(error)) throw error;
      forgetDiscovery(this.transport, target.resource.apiVersion);
      const mended = await this.pathTo(target);
      if (mended === path) throw error;
      return this.transport.open({ ...call, path: mended });
    }
  }
}
