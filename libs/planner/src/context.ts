import type { KubeObject } from '@stocktake/core';
import {
  toSource,
  type Controller,
  type Readable,
  type Reader,
  type ReconcileContext,
} from '@stocktake/declarations';
import { findChildren } from './children.ts';
import { ownedEntry } from './sources.ts';
import type { Status } from './status.ts';

/** What a run needs from its surroundings: the worker, `diff`, an offline command or a test. */
export interface RunEnvironment extends Partial<
  Pick<ReconcileContext, 'client' | 'log' | 'span' | 'now' | 'signal'>
> {
  mirror: Reader;
  /** Takes the status of a mid-run report. */
  publishStatus?(status: Status): Promise<void>;
}

const ignore = () => undefined;
const silentLog = { debug: ignore, info: ignore, warn: ignore, error: ignore };
const neverAborted = new AbortController().signal;

function noClient(): never {
  throw new Error('context.client needs a cluster, and this run has none');
}

export function createContext(
  controller: Controller,
  owner: KubeObject,
  environment: RunEnvironment & { now: Date },
  report: ReconcileContext['report'],
): ReconcileContext {
  const { mirror } = environment;

  async function children<C extends KubeObject>(from: Readable<C>): Promise<C[]> {
    const { resource } = toSource(from);
    const owned = ownedEntry(controller, resource);
    if (!owned) {
      throw new Error(
        `controller "${controller.name}" asks for ${resource.kind} children: add the kind to owns`,
      );
    }
    return (await findChildren(mirror, owned, owner)) as C[];
  }

  return {
    get: (from, key) => mirror.get(from, key),
    find: (from, index, value) => mirror.find(from, index, value),
    list: (from) => mirror.list(from),
    children,
    child: async (from, name) =>
      (await children(from)).find((child) => child.metadata.name === name),
    report,
    span: environment.span ?? ((_name, _attributes, work) => work()),
    client: environment.client ?? noClient,
    log: environment.log ?? silentLog,
    now: environment.now,
    signal: environment.signal ?? neverAborted,
  };
}
