import { parseJson, type KubeObject } from '@stocktake/core';
import type { ListOptions, Resource } from '@stocktake/declarations';
import type { KubeApi } from './api.ts';

export interface Page<T> {
  items: T[];
  /** The same on every page of one list. */
  resourceVersion: string;
}

interface ListBody<T> {
  items: T[] | null;
  metadata: { resourceVersion: string; continue?: string };
}

const MAX_PAGE_ITEMS = 500;
// One CRD can be most of a megabyte.
const FIRST_CRD_PAGE_ITEMS = 20;
const WANTED_PAGE_BYTES = 4 * 2 ** 20;
const MAX_PAGE_BYTES = 3 * WANTED_PAGE_BYTES;

/** Gives the header that asks for objects without their bodies, if that is wanted. */
export function metadataHeader({ metadataOnly }: ListOptions, shape: 'List' | '') {
  const accept = `application/json;as=PartialObjectMetadata${shape};g=meta.k8s.io;v=v1`;
  return metadataOnly ? { accept } : undefined;
}

/** Undefined, and the rest unread, when there is more than `maxBytes`. */
async function readUpTo(
  body: AsyncIterable<Buffer>,
  maxBytes: number,
): Promise<Buffer | undefined> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of body) {
    if ((size += chunk.length) > maxBytes) return undefined;
    chunks.push(chunk);
  }
  return Buffer.concat(chunks, size);
}

/** The API server limits a page by count alone, so one that turns out too large is asked for again. */
export async function* listPages<T extends KubeObject>(
  api: KubeApi,
  resource: Resource<T, KubeObject>,
  options: ListOptions & { signal?: AbortSignal } = {},
): AsyncGenerator<Page<T>> {
  const { namespace, labelSelector, fieldSelector, signal } = options;
  const { apiVersion, kind } = resource;
  let limit = kind === 'CustomResourceDefinition' ? FIRST_CRD_PAGE_ITEMS : MAX_PAGE_ITEMS;
  const readPage = async (next?: string): Promise<ListBody<T>> => {
    for (; ; limit = Math.ceil(limit / 16)) {
      const query = { labelSelector, fieldSelector, limit, continue: next };
      const read = (body: AsyncIterable<Buffer>) =>
        readUpTo(body, limit > 1 ? MAX_PAGE_BYTES : Infinity);
      const bytes = await api.call<Buffer | undefined>(
        { resource, namespace },
        { method: 'GET', query, signal, read, headers: metadataHeader(options, 'List') },
      );
      if (!bytes) continue;
      limit = Math.min(MAX_PAGE_ITEMS, Math.ceil((limit * WANTED_PAGE_BYTES) / bytes.length));
      return parseJson<ListBody<T>>(bytes.toString());
    }
  };
  const fetchPage = (next?: string) => {
    const page = readPage(next);
    // A caller that stops early never awaits it.
    page.catch(() => undefined);
    return page;
  };
  for (let page: Promise<ListBody<T>> | undefined = fetchPage(); page;) {
    const { items, metadata }: ListBody<T> = await page;
    // The server works on the next page while the caller works on this one.
    page = metadata.continue ? fetchPage(metadata.continue) : undefined;
    // Items of built-in kinds come without their type.
    const typed = (items ?? []).map((item) => Object.assign(item, { apiVersion, kind }));
    yield { items: typed, resourceVersion: metadata.resourceVersion };
  }
}

/** Gives the resourceVersion that a list of the kind would have now. */
export async function currentVersionOf(
  api: KubeApi,
  target: { resource: Resource; namespace?: string },
  signal: AbortSignal,
): Promise<string> {
  const { metadata } = await api.call<ListBody<KubeObject>>(target, {
    method: 'GET',
    query: { limit: 1 },
    headers: metadataHeader({ metadataOnly: true }, 'List'),
    signal,
  });
  return metadata.resourceVersion;
}

export async function listAll<T extends KubeObject>(
  api: KubeApi,
  resource: Resource<T, KubeObject>,
  options?: ListOptions,
): Promise<T[]> {
  const all: T[] = [];
  for await (const { items } of listPages(api, resource, options)) all.push(...items);
  return all;
}
