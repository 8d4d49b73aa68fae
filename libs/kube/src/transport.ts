// eslint-disable-next-line @typescript-eslint/triple-slash-reference -- no import can bring ambient modules in
/// <reference path="./undici-parts.d.ts" />
import { isIP } from 'node:net';
import { checkServerIdentity, createSecureContext, type PeerCertificate } from 'node:tls';
import { isDeepStrictEqual } from 'node:util';
import { ApiError, isRecord, sleep, toJson } from '@stocktake/core';
import type { Dispatcher } from 'undici';
import sendRequest from 'undici/lib/api/api-request.js';
import Pool from 'undici/lib/dispatcher/pool.js';
import type { Credentials, CredentialSource } from './credentials.ts';

export interface ApiRequest {
  method: 'GET' | 'POST' | 'PUT' | 'PATCH' | 'DELETE';
  path: string;
  query?: Record<string, string | number | boolean | undefined>;
  body?: unknown;
  contentType?: string;
  headers?: Record<string, string>;
  signal?: AbortSignal;
  /** The longest silence to sit through. Default: 60 s, the API server's own limit. */
  idleTimeoutMs?: number;
  traceparent?: string;
  /** Throw a 429 at once, and do not wait out its `Retry-After`. */
  isImpatient?: boolean;
}

/** Told of each attempt; `code` is undefined when no answer came. */
export type RequestObserver = (method: string, code: number | undefined) => void;

type Body = Dispatcher.ResponseData['body'];

/** Wraps the opening of each request, watches and discovery included. */
export type RequestWrapper = (
  request: ApiRequest,
  open: (request: ApiRequest) => Promise<Body>,
) => Promise<Body>;

const MAX_THROTTLED_RETRIES = 10;
const MAX_RETRY_AFTER_MS = 30_000;

function encodeQuery(query: ApiRequest['query'] = {}): string {
  const pairs = Object.entries(query).filter(([, value]) => value !== undefined);
  const text = pairs
    .map(([name, value]) => `${name}=${encodeURIComponent(String(value))}`)
    .join('&');
  return text && `?${text}`;
}

export function errorFromStatus(code: number, status: unknown): ApiError {
  const { reason, message } = isRecord(status) ? status : { reason: undefined, message: status };
  return new ApiError(
    code,
    typeof reason === 'string' ? reason : 'Unknown',
    typeof message === 'string' && message ? message.trim() : `the API server answered ${code}`,
  );
}

async function readError({ statusCode, body }: Dispatcher.ResponseData): Promise<ApiError> {
  const text = await body.text();
  try {
    return errorFromStatus(statusCode, JSON.parse(text));
  } catch {
    return errorFromStatus(statusCode, text.slice(0, 200));
  }
}

function retryAfterMs({ statusCode, headers }: Dispatcher.ResponseData): number | undefined {
  const seconds = Number(headers['retry-after'] ?? (statusCode === 429 ? 1 : NaN));
  const isRetriable = (statusCode === 429 || statusCode >= 500) && seconds >= 0;
  return isRetriable ? Math.min(seconds * 1000, MAX_RETRY_AFTER_MS) : undefined;
}

function tlsOptionsOf({ servername = '', rejectUnauthorized, ...keys }: Credentials['tls']) {
  // Otherwise each connection parses the certificates again.
  const tls = { secureContext: createSecureContext(keys), rejectUnauthorized };
  // TLS cannot send an address as a server's name, but a certificate can be checked against one.
  if (!isIP(servername)) return { ...tls, ...(servername && { servername }) };
  return {
    ...tls,
    checkServerIdentity: (_host: string, certificate: PeerCertificate) =>
      checkServerIdentity(servername, certificate),
  };
}

/** Plain JSON over kept-alive connections. It renews refused credentials and obeys `Retry-After`. */
export class Transport {
  readonly #source: CredentialSource;
  readonly #basePath: string;
  #pool?: { credentials: Credentials; dispatcher: Dispatcher };
  #openWrapped?: (request: ApiRequest) => Promise<Body>;
  observer?: RequestObserver;

  constructor(source: CredentialSource) {
    this.#source = source;
    this.#basePath = source.server.pathname.replace(/\/$/, '');
  }

  get server(): URL {
    return this.#source.server;
  }

  get credentials(): CredentialSource {
    return this.#source;
  }

  get defaultNamespace(): string {
    return this.#source.namespace;
  }

  /** The same server and credentials, on connections that no other request waits for. */
  apart(): Transport {
    const other = new Transport(this.#source);
    other.observer = (method, code) => this.observer?.(method, code);
    return other;
  }

  /** The same connections, with each request passed through `wrap`. Closing it closes nothing. */
  through(wrap: RequestWrapper): Transport {
    const wrapped = new Transport(this.#source);
    wrapped.#openWrapped = (request) => wrap(request, (final) => this.open(final));
    return wrapped;
  }

  /** The body of a successful answer. Any other is thrown as an ApiError. */
  async open(request: ApiRequest): Promise<Body> {
    if (this.#openWrapped) return this.#openWrapped(request);
    let mayRenew = true;
    for (let retries = 0; ; retries++) {
      const credentials = this.#source.current();
      const response = await this.#send(request, await credentials);
      if (response.statusCode < 300) return response.body;
      const error = await readError(response);
      if (this.server.protocol === 'http:' && (error.code === 401 || error.code === 403))
        error.message += ' (no credential is sent to an http:// server: use https://)';
      const pause = request.isImpatient ? undefined : retryAfterMs(response);
      if (error.code === 401) this.#source.refused(credentials);
      if (error.code === 401 && mayRenew) mayRenew = false;
      else if (pause !== undefined && retries < MAX_THROTTLED_RETRIES)
        await sleep(pause, request.signal);
      else throw error;
    }
  }

  async close(): Promise<void> {
    await this.#pool?.dispatcher.destroy();
  }

  async #send(request: ApiRequest, credentials: Credentials): Promise<Dispatcher.ResponseData> {
    const { method, body, signal, idleTimeoutMs = 60_000 } = request;
    signal?.throwIfAborted();
    const headers: Credentials['headers'] = {
      accept: 'application/json',
      ...request.headers,
      ...credentials.headers,
      'user-agent': 'stocktake',
    };
    if (body !== undefined) headers['content-type'] = request.contentType ?? 'application/json';
    if (request.traceparent) headers.traceparent = request.traceparent;
    let code: number | undefined;
    try {
      const response = await sendRequest.call(this.#dispatcherFor(credentials), {
        origin: this.server.origin,
        path: this.#basePath + request.path + encodeQuery(request.query),
        method,
        headers,
        body: body === undefined ? undefined : toJson(body),
        signal,
        headersTimeout: idleTimeoutMs,
        bodyTimeout: idleTimeoutMs,
      });
      code = response.statusCode;
      return response;
    } finally {
      this.observer?.(method, code);
    }
  }

  /** A renewed client certificate needs new connections; a renewed token does not. */
  #dispatcherFor(credentials: Credentials): Dispatcher {
    const earlier = this.#pool;
    if (earlier?.credentials === credentials) return earlier.dispatcher;
    const isReusable =
      earlier !== undefined && isDeepStrictEqual(earlier.credentials.tls, credentials.tls);
    this.#pool = {
      credentials,
      dispatcher: isReusable ? earlier.dispatcher : this.#createDispatcher(credentials),
    };
    if (!isReusable) earlier?.dispatcher.close().catch(() => undefined);
    return this.#pool.dispatcher;
  }

  #createDispatcher(credentials: Credentials): Dispatcher {
    const tls = tlsOptionsOf(credentials.tls);
    const { proxy, server } = this.#source;
    const keepAliveTimeout = 30_000;
    return proxy
      ? new proxy.Agent({ uri: proxy.url, requestTls: tls, keepAliveTimeout })
      : new Pool(server.origin, { connect: tls, keepAliveTimeout });
  }
}
