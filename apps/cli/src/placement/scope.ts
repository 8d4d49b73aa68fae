// Which namespaces a command looks in.
import { isApiError, parseKey } from '@stocktake/core';
import type { ClusterClient } from '@stocktake/declarations';
import { Subscription } from '@stocktake/types';

export interface ScopeOptions {
  namespace?: string[];
  allNamespaces?: boolean;
}

/** Gives the names of the Subscriptions in a namespace or in all, or undefined if listing them is forbidden. */
async function namesIn(client: ClusterClient, namespace?: string): Promise<string[] | undefined> {
  try {
    const found = await client(Subscription).list({ namespace, metadataOnly: true });
    return found.map(({ metadata }) => metadata.name);
  } catch (error) {
    if (isApiError(error, 403)) return undefined;
    if (isApiError(error, 404)) return [];
    throw error;
  }
}

/**
 * Gives the namespaces to read, or none for all of them.
 * Unless told, it is the context's own if that has what is wanted, or if it is all that the caller may read.
 * @param wanted `NAME` or `NAMESPACE/NAME`.
 */
export async function namespacesToRead(
  client: ClusterClient,
  own: string,
  { namespace = [], allNamespaces }: ScopeOptions,
  wanted?: string,
): Promise<string[]> {
  if (namespace.length > 0) return namespace;
  const named = wanted?.includes('/') ? parseKey(wanted).namespace : undefined;
  if (named) return [named];
  // A context that names no namespace has this one.
  if (!allNamespaces && own !== 'default') {
    const names = (await namesIn(client, own)) ?? [];
    if (names.some((name) => wanted === undefined || name === wanted)) return [own];
  }
  return (await namesIn(client)) ? [] : [own];
}
