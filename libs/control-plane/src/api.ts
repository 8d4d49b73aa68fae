import { randomBytes } from 'node:crypto';
import type { RequestOptions } from 'node:https';
import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';
import { Agent, request } from 'undici';
import { parseMetrics, type Sample } from './metrics.ts';

export interface Kind {
  apiVersion: string;
  kind: string;
}

export interface KubeObject extends Kind {
  metadata: { name?: string; namespace?: string; [field: string]: unknown };
  [field: string]: unknown;
}

/** Names an object: the object itself, or `{ apiVersion, kind, name, namespace }`. */
export type Ref = Kind & {
  name?: string;
  namespace?: string;
  metadata?: { name?: string; namespace?: string };
};

export interface Connection {
  url: string;
  headers?: Record<string, string>;
  tls: Pick<RequestOptions, 'ca' | 'cert' | 'key' | 'rejectUnauthorized' | 'servername'>;
}

interface Discovered {
  name: string;
  kind: string;
  namespaced: boolean;
}

const PATCH_TYPES = {
  merge: 'application/merge-patch+json',
  json: 'application/json-patch+json',
  strategic: 'application/strategic-merge-patch+json',
};
const WRITE_VERBS = new Set(['POST', 'PUT', 'PATCH', 'APPLY', 'DELETE', 'DELETECOLLECTION']);

export class ApiError extends Error {
  constructor(
    readonly status: number,
    message: string,
  ) {
    super(message);
  }
}

function ignoreNotFound(error: unknown): undefined {
  if (error instanceof ApiError && error.status === 404) return undefined;
  throw error;
}

/** A plain-JSON client that shares no code with the product, so it can bear witness against it. */
export class Api {
  readonly url: string;
  private readonly agent: Agent;
  private readonly resources = new Map<string, Discovered>();

  constructor(private readonly connection: Connection) {
    this.url = connection.url;
    this.agent = new Agent({ connect: connection.tls, connections: 32 });
  }

  /** Returns parsed JSON, or text for any other content type. Throws `ApiError` unless 2xx. */
  async request<T = KubeObject>(
    method: string,
    path: string,
    body?: unknown,
    headers: Record<string, string> = {},
  ): Promise<T> {
    const response = await request(this.url + path, {
      method,
      dispatcher: this.agent,
      headers: { 'content-type': 'application/json', ...this.connection.headers, ...headers },
      body: body === undefined ? undefined : JSON.stringify(body),
    });
    const text = await response.body.text();
    const isJson = String(response.headers['content-type']).includes('json');
    const parsed: unknown = isJson ? JSON.parse(text) : text;
    if (response.statusCode < 300) return parsed as T;
    const reason = (parsed as { message?: string }).message ?? text;
    throw new ApiError(response.statusCode, `${method} ${path}: ${response.statusCode} ${reason}`);
  }

  /** The URL path of an object. Its namespace is `default` unless it names one. */
  async pathOf(ref: Ref): Promise<string> {
    const { name = '', namespace = 'default' } = ref.metadata ?? ref;
    return `${await this.collection(ref, namespace)}/${encodeURIComponent(name)}`;
  }

  /** Server-side apply, forced, as the field manager `test` unless told otherwise. */
  async apply<T = KubeObject>(object: KubeObject, { fieldManager = 'test' } = {}): Promise<T> {
    const query = new URLSearchParams({ fieldManager, force: 'true' }).toString();
    return this.request('PATCH', `${await this.pathOf(object)}?${query}`, object, {
      'content-type': 'application/apply-patch+yaml',
    });
  }

  async create<T = KubeObject>(object: KubeObject, { fieldManager = 'test' } = {}): Promise<T> {
    const path = await this.collection(object, object.metadata.namespace ?? 'default');
    const query = new URLSearchParams({ fieldManager }).toString();
    return this.request('POST', `${path}?${query}`, object);
  }

  /** The object, or undefined if there is none. */
  async get<T = KubeObject>(ref: Ref): Promise<T | undefined> {
    return this.request<T>('GET', await this.pathOf(ref)).catch(ignoreNotFound);
  }

  /** Lists in one namespace, or in all of them. */
  async list<T = KubeObject>(
    kind: Kind,
    options: { namespace?: string; labelSelector?: string; fieldSelector?: string } = {},
  ): Promise<T[]> {
    const { namespace, labelSelector = '', fieldSelector = '' } = options;
    const query = new URLSearchParams({ labelSelector, fieldSelector }).toString();
    const path = `${await this.collection(kind, namespace)}?${query}`;
    const { items } = await this.request<{ items: T[] }>('GET', path);
    return items.map((item) => ({ apiVersion: kind.apiVersion, kind: kind.kind, ...item }));
  }

  /** Calls back with each change to a kind from now on, until aborted. */
  async watch<T extends KubeObject = KubeObject>(
    kind: Kind,
    signal: AbortSignal,
    onEvent: (type: string, object: T) => void,
  ): Promise<void> {
    const path = await this.collection(kind);
    let position = (await this.request('GET', `${path}?limit=1`)).metadata.resourceVersion;
    const follow = async () => {
      const options = {
        dispatcher: this.agent,
        headers: this.connection.headers,
        bodyTimeout: 0,
        signal,
      };
      const { body } = await request(
        `${this.url}${path}?watch=true&resourceVersion=${String(position)}`,
        options,
      );
      for await (const line of createInterface({ input: body })) {
        const { type, object } = JSON.parse(line) as { type: string; object: T };
        // The server has lost the position, as after a restart. With none, it sends every object again.
        position = type === 'ERROR' ? '' : object.metadata.resourceVersion;
        if (type !== 'ERROR') onEvent(type, object);
      }
    };
    // The server hangs up on a watcher that falls behind.
    void (async () => {
      while (!signal.aborted) await follow().catch(() => sleep(200));
    })();
  }

  /** A merge patch unless `type` says otherwise. */
  async patch<T = KubeObject>(
    ref: Ref,
    patch: unknown,
    options: { type?: keyof typeof PATCH_TYPES; subresource?: string; fieldManager?: string } = {},
  ): Promise<T> {
    const { type = 'merge', subresource, fieldManager = 'test' } = options;
    const path = (await this.pathOf(ref)) + (subresource ? `/${subresource}` : '');
    const query = new URLSearchParams({ fieldManager }).toString();
    return this.request('PATCH', `${path}?${query}`, patch, { 'content-type': PATCH_TYPES[type] });
  }

  /** Deletes the object if it exists. `options` are Kubernetes' DeleteOptions. */
  async delete(ref: Ref, options?: Record<string, unknown>): Promise<void> {
    await this.request('DELETE', await this.pathOf(ref), options).catch(ignoreNotFound);
  }

  /** Makes the namespace, or one with a random name, and returns the name. */
  async createNamespace(
    name = `test-${randomBytes(4).toString('hex')}`,
    labels: Record<string, string> = {},
  ): Promise<string> {
    await this.apply({ apiVersion: 'v1', kind: 'Namespace', metadata: { name, labels } });
    return name;
  }

  /** A bearer token of the ServiceAccount, good for a day. */
  async serviceAccountToken(namespace: string, name: string): Promise<string> {
    const path = await this.pathOf({ apiVersion: 'v1', kind: 'ServiceAccount', namespace, name });
    const { status } = await this.request<{ status: { token: string } }>('POST', `${path}/token`, {
      spec: { expirationSeconds: 86_400 },
    });
    return status.token;
  }

  /** The API server's own count of the requests that it has served. */
  async requestCounts(): Promise<Sample[]> {
    const text = await this.request<string>('GET', '/metrics');
    return parseMetrics(text.match(/^apiserver_request_total.*$/gm)?.join('\n') ?? '');
  }

  /**
   * Write requests so far, such as `{ 'APPLY deployments': 2, 'PATCH apps/status': 1 }`, for the
   * given plural names or for everything but Leases and the API server's own housekeeping.
   */
  async writeCounts(resources?: string[]): Promise<Record<string, number>> {
    const housekeeping = /^(leases|flowschemas|prioritylevelconfigurations|.*reviews)$/;
    const counts: Record<string, number> = {};
    for (const { labels, value } of await this.requestCounts()) {
      const { verb = '', resource = '', subresource, dry_run: dryRun } = labels;
      const wanted = resources ? resources.includes(resource) : !housekeeping.test(resource);
      if (!wanted || dryRun || !WRITE_VERBS.has(verb)) continue;
      const key = `${verb} ${resource}${subresource ? `/${subresource}` : ''}`;
      counts[key] = (counts[key] ?? 0) + value;
    }
    return counts;
  }

  async close(): Promise<void> {
    await this.agent.destroy();
  }

  private async collection({ apiVersion, kind }: Kind, namespace?: string): Promise<string> {
    const base = apiVersion === 'v1' ? '/api/v1' : `/apis/${apiVersion}`;
    if (!this.resources.has(`${apiVersion}/${kind}`)) {
      const { resources } = await this.request<{ resources: Discovered[] }>('GET', base);
      for (const resource of resources.filter(({ name }) => !name.includes('/'))) {
        this.resources.set(`${apiVersion}/${resource.kind}`, resource);
      }
    }
    const resource = this.resources.get(`${apiVersion}/${kind}`);
    if (!resource) throw new ApiError(404, `The cluster serves no ${kind} in ${apiVersion}.`);
    const scope =
      resource.namespaced && namespace ? `/namespaces/${encodeURIComponent(namespace)}` : '';
    return `${base}${scope}/${resource.name}`;
  }
}
