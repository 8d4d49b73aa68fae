// A 404 means either that there is no such object, or that the cluster has no such kind.
import { ApiError, isApiError } from '@stocktake/core';
import { resourceName, type Resource } from '@stocktake/declarations';

/** The API server names a missing object, in a Status. For a path that it does not have, it names nothing. */
export function isPathNotFound(error: unknown): boolean {
  if (!isApiError(error, 404)) return false;
  return (
    error.reason === 'Unknown' ||
    error.message === 'the server could not find the requested resource'
  );
}

export function kindNotServed(resource: Resource): ApiError {
  const scope = resource.scope === 'Cluster' ? 'cluster-scoped' : 'namespaced';
  return new ApiError(
    404,
    'KindNotServed',
    `the cluster does not serve ${resourceName(resource)} (${resource.version}, ${scope}): install its CRD, or correct the resource`,
  );
}

/** Gives undefined if the object is absent. A kind that is not served is thrown, since its objects may well exist. */
export async function unlessAbsent<T>(
  resource: Resource,
  request: Promise<T>,
): Promise<T | undefined> {
  try {
    return await request;
  } catch (error) {
    if (!isApiError(error, 404)) throw error;
    if (isPathNotFound(error)) throw kindNotServed(resource);
    return undefined;
  }
}
