import type { KubeObject } from '@stocktake/core';
import {
  toSource,
  type ClusterAccess,
  type Controller,
  type KindName,
  type Readable,
  type Reader,
  type ReconcileContext,
} from '@stocktake/declarations';
import type { ChildKnowledge } from './child-changes.ts';
import type { ChildKinds, KindKnowledge } from './child-kinds.ts';
import { pagesOfChildren } from './child-pages.ts';
import { ChildReader } from './child-reader.ts';
import { LeftOutGuard } from './left-out.ts';
import type { ReadLog } from './read-log.ts';
import { ownedOrThrow } from './sources.ts';
import type { StatusChange } from './status-change.ts';
import type { Status } from './status.ts';
import { readerForController, wholeOrStall } from './unreadable.ts';

/** What a reconcile needs from its surroundings: the worker, `diff`, an offline command or a test. */
export interface ReconcileEnvironment
  extends
    KindKnowledge,
    Partial<
      Pick<
        ReconcileContext,
        | keyof ClusterAccess
        | 'detachedClient'
        | 'cluster'
        | 'log'
        | 'record'
        | 'span'
        | 'now'
        | 'signal'
        | 'attempt'
        | 'pause'
      >
    > {
  cache: Reader;
  /** Told what the reconcile looks at. */
  reads?: ReadLog;
  /** Takes the status of a `context.report`. */
  publishStatus?(change: StatusChange): Promise<void>;
  /** Gives the object's status with the reports so far, and none of the edits that the reconcile makes to its copy. */
  knownStatus?: () => Status | undefined;
  /** Cleanup has succeeded before, and only the finalizer is left to remove. */
  isCleanedUp?: boolean;
  revealDigest?: ChildKnowledge['revealDigest'];
  assumesApplied?: boolean;
  maxWrites?: number;
}

const ignore = () => undefined;
export const silentLog = { debug: ignore, info: ignore, warn: ignore, error: ignore };
const neverAborted = new AbortController().signal;

const needsCluster = (name: string) => (): never => {
  throw new Error(
    `context.${name} needs a cluster that it may write to, and this reconcile has none`,
  );
};

export function createContext(
  controller: Controller,
  owner: KubeObject,
  environment: ReconcileEnvironment & {
    now: Date;
    guard: LeftOutGuard;
    kinds: ChildKinds;
    reads: ReadLog;
  },
  report: ReconcileContext['report'],
): ReconcileContext {
  const { guard, kinds, reads } = environment;
  const cache = readerForController(environment.cache);
  const own = new ChildReader(controller, owner, environment.cache, kinds);

  const observe = <C extends KubeObject>(object: C) => guard.observe(object);
  function read<R extends Readable<KubeObject>>(from: R, name?: string): R {
    reads.noteRead(toSource(from).resource, name);
    return from;
  }
  async function child<C extends KubeObject, R>(
    from: Readable<C> | KindName,
    name: string,
    select?: (child?: C) => R,
  ) {
    const asked = await own.resolve(from);
    if (!asked) return select?.(undefined);
    const { source } = asked.owned;
    if (!select) read(source, name);
    const named = (await own.named(asked, name)) as C | undefined;
    const found = named && observe(wholeOrStall(named));
    return select ? reads.select(source.resource, name, found, select) : found;
  }
  async function children<C extends KubeObject>(from: Readable<C> | KindName): Promise<C[]> {
    const asked = await own.resolve(from);
    if (!asked) return [];
    read(asked.owned.source);
    return ((await own.all(asked)) as C[]).map(wholeOrStall).map(observe);
  }
  return {
    get: (from, key) =>
      cache.get(read(from, key.name), key).then((found) => found && observe(found)),
    find: async (from, index, value) => (await cache.find(read(from), index, value)).map(observe),
    list: async (from) => (await cache.list(read(from))).map(observe),
    children,
    childPages: <C extends KubeObject>(from: Readable<C>) =>
      pagesOfChildren(
        environment.cache,
        ownedOrThrow(controller, read(from)),
        owner,
      ) as AsyncIterable<Map<string, C[]>>,
    child,
    report,
    span: environment.span ?? ((_name, _attributes, work) => work()),
    client: environment.client ?? needsCluster('client'),
    detachedClient:
      environment.detachedClient ?? environment.client ?? needsCluster('detachedClient'),
    discover: environment.discover ?? needsCluster('discover'),
    kubeConfig: environment.kubeConfig ?? needsCluster('kubeConfig'),
    async cluster(secret) {
      if (!controller.clusters)
        throw new Error(
          `controller "${controller.name}" uses context.cluster: declare clusters, with the labelSelector of the kubeconfigs' Secrets`,
        );
      const namespace =
        secret.namespace ?? controller.clusters.namespace ?? owner.metadata.namespace;
      return (environment.cluster ?? needsCluster('cluster'))({ name: secret.name, namespace });
    },
    attempt: environment.attempt ?? 1,
    async pause(ms) {
      if (!(ms >= 0 && ms < 2 ** 31))
        throw new Error(`context.pause(${ms}): give milliseconds, from 0 to ${2 ** 31 - 1}`);
      await environment.pause?.(ms);
    },
    log: environment.log ?? silentLog,
    record: environment.record ?? ignore,
    now: environment.now,
    signal: environment.signal ?? neverAborted,
  };
}
