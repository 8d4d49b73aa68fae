import { parseJson, type KubeObject } from '@stocktake/core';
import type { Resource, WatchEvent, WatchOptions } from '@stocktake/declarations';
import type { KubeApi } from './api.ts';
import { metadataHeader } from './list.ts';
import { errorFromStatus } from './transport.ts';

export interface WatchBatch<T> {
  events: WatchEvent<T>[];
  /** Where to resume once the events are safely handled. */
  resourceVersion: string;
}

type WireEvent<T> =
  | WatchEvent<T>
  | { type: 'BOOKMARK'; object: KubeObject }
  | { type: 'ERROR'; object: { code: number } };

// Short watches cost little with bookmarks, and let a silent stall be told from a quiet kind.
const MIN_WATCH_SECONDS = 15;
const MAX_WATCH_SECONDS = 25;
const IDLE_GRACE_SECONDS = 5;

/** The complete lines of each chunk. */
async function* linesOf(body: AsyncIterable<Buffer>): AsyncGenerator<string[]> {
  let unfinished: Buffer[] = [];
  for await (const chunk of body) {
    const end = chunk.lastIndexOf('\n');
    if (end < 0) {
      unfinished.push(chunk);
      continue;
    }
    const text = Buffer.concat([...unfinished, chunk.subarray(0, end)]).toString();
    unfinished = [chunk.subarray(end + 1)];
    yield text.split('\n').filter(Boolean);
  }
}

function parseEvent<T>(line: string): WireEvent<T> {
  try {
    return parseJson<WireEvent<T>>(line);
  } catch {
    // The parser's own message quotes the text, which may be a secret.
    throw new Error('the watch sent a line that is not JSON');
  }
}

function toBatch<T extends KubeObject>(lines: string[], from: string): WatchBatch<T> {
  const batch: WatchBatch<T> = { events: [], resourceVersion: from };
  for (const event of lines.map(parseEvent<T>)) {
    if (event.type === 'ERROR') throw errorFromStatus(event.object.code, event.object);
    if (event.type !== 'BOOKMARK') batch.events.push(event);
    batch.resourceVersion = event.object.metadata.resourceVersion ?? batch.resourceVersion;
  }
  return batch;
}

/** Bare metadata comes as a kind of its own. */
function restoreKind({ events }: WatchBatch<KubeObject>, { apiVersion, kind }: Resource): void {
  for (const { object } of events) Object.assign(object, { apiVersion, kind });
}

/** One watch request. Its first batch is empty, and says that the server has accepted it. */
export async function* watchOnce<T extends KubeObject>(
  api: KubeApi,
  resource: Resource<T, KubeObject>,
  from: string,
  options: WatchOptions,
): AsyncGenerator<WatchBatch<T>> {
  const { namespace, labelSelector, fieldSelector, signal } = options;
  const timeoutSeconds =
    MIN_WATCH_SECONDS + Math.floor(Math.random() * (MAX_WATCH_SECONDS - MIN_WATCH_SECONDS));
  const body = await api.transport.open({
    method: 'GET',
    path: await api.pathTo({ resource, namespace }),
    query: {
      watch: true,
      allowWatchBookmarks: true,
      resourceVersion: from,
      timeoutSeconds,
      labelSelector,
      fieldSelector,
    },
    headers: metadataHeader(options, ''),
    idleTimeoutMs: (timeoutSeconds + IDLE_GRACE_SECONDS) * 1000,
    signal,
  });
  // An error that comes while the caller is busy is met again by the read below.
  body.on('error', () => undefined);
  try {
    let batch: WatchBatch<T> = { events: [], resourceVersion: from };
    yield batch;
    for await (const lines of linesOf(body)) {
      batch = toBatch(lines, batch.resourceVersion);
      if (options.metadataOnly) restoreKind(batch, resource);
      yield batch;
    }
  } finally {
    body.destroy();
  }
}
