import type { KubeObject } from '@stocktake/core';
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

const PAGE_SIZE = 500;
// One CRD can be most of a megabyte.
const CRD_PAGE_SIZE = 20;

export async function* listPages<T extends KubeObject>(
  api: KubeApi,
  resource: Resource<T, KubeObject>,
  options: ListOptions & { signal?: AbortSignal } = {},
): AsyncGenerator<Page<T>> {
  const { namespace, labelSelector, fieldSelector, signal } = options;
  const { apiVersion, kind } = resource;
  const limit = kind === 'CustomResourceDefinition' ? CRD_PAGE_SIZE : PAGE_SIZE;
  const fetchPage = (next?: string) => {
    const query = { labelSelector, fieldSelector, limit, continue: next };
    const page = api.call<ListBody<T>>({ resource, namespace }, { method: 'GET', query, signal });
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

export async function listAll<T extends KubeObject>(
  api: KubeApi,
  resource: Resource<T, KubeObject>,
  options?: ListOptions,
): Promise<T[]> {
  const all: T[] = [];
  for await (const { items } of listPages(api, resource, options)) all.push(...items);
  return all;
}
