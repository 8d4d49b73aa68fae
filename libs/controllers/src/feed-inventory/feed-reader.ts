import type { KubeObject } from '@stocktake/core';
import type { ReconcileContext } from '@stocktake/declarations';
import {
  isWorkloadError,
  objectsWithin,
  readWorkload,
  type CrdSummary,
  type Fault,
  type ObjectReference,
  type Reading,
  type ReadOptions,
} from '@stocktake/parsers';
import type { Feed, WorkloadParser } from '@stocktake/types';
import {
  describeFeed,
  groupKindOf,
  identityOfFeed,
  kindKey,
  objectKey,
  type GroupKind,
} from './identity.ts';
import { matchManifest, type FeedProblem } from './match.ts';
import { isPodless } from './podless.ts';
import { readCompanion, type Companion } from './shares/companions.ts';
import type { MirroredManifest, Sources } from './sources.ts';

export interface FeedOutcome {
  feed: Feed;
  /** The name of its Manifest, if it has one. */
  manifest?: string;
  workload?: KubeObject;
  companion?: Companion;
  /** Absent for a HelmChart, and when there is a problem. */
  reading?: Reading;
  /** The reading's, and those that arise between feeds. */
  cautions: string[];
  /** `fault` is set when the workload could not be parsed. */
  problem?: FeedProblem & { fault?: Fault };
}

/** What the cluster has been taught about a kind. */
interface Lessons {
  workloadParsers: WorkloadParser[];
  crd?: CrdSummary;
}

const NO_LESSONS: Lessons = { workloadParsers: [] };

/** Reads the feeds of one run. Feeds of one kind share their lookups. */
export class FeedReader {
  readonly #lessons = new Map<string, Promise<Lessons>>();
  readonly #referenced = new Map<string, KubeObject | undefined>();

  constructor(
    private readonly sources: Sources,
    private readonly context: Pick<ReconcileContext, 'find' | 'span'>,
  ) {}

  /** Finds the feed's object. */
  async find(feed: Feed): Promise<FeedOutcome> {
    const outcome = { feed, cautions: [] };
    // A chart has no Manifest. Clusternet's deployer, too, knows one by its kind alone.
    if (feed.kind === 'HelmChart') return outcome;
    // The template's kind picks the parser. It is nearly always the feed's, so that is asked for now.
    const [candidates] = await Promise.all([
      this.#manifestsOf(feed),
      this.#lessonsOn(groupKindOf(feed)),
    ]);
    const match = matchManifest(feed, candidates, this.sources.reservedNamespace);
    if ('message' in match) return { ...outcome, problem: match };

    const { workload, metadata } = match;
    if (!workload) {
      const message = `the template of Manifest ${metadata.name} lacks apiVersion or kind; add them`;
      return { ...outcome, manifest: metadata.name, problem: { message } };
    }
    return { ...outcome, manifest: metadata.name, workload, companion: readCompanion(workload) };
  }

  /** Adds the reading to what `find` gave. */
  async parse(found: FeedOutcome, options: ReadOptions): Promise<FeedOutcome> {
    const { feed, workload } = found;
    if (!workload) return found;
    const taught = { ...options, ...(await this.#parsersFor(workload)) };
    // Parsers are synchronous, so what one asked for in vain is fetched, and it reads again.
    for (;;) {
      const unasked: ObjectReference[] = [];
      const findObject = (target: ObjectReference) => {
        if (!this.#referenced.has(describeFeed(target))) unasked.push(target);
        return this.#referenced.get(describeFeed(target));
      };
      const outcome = this.context.span(
        `parse ${workload.kind}`,
        { 'stocktake.feed': describeFeed(feed) },
        () => withReading(found, workload, { ...taught, findObject }),
      );
      if (unasked.length === 0) return outcome;
      await Promise.all(unasked.map((target) => this.#follow(target)));
    }
  }

  async #parsersFor(workload: KubeObject): Promise<ReadOptions> {
    const kinds = new Map(
      objectsWithin(workload)
        .map(groupKindOf)
        .map((kind) => [kindKey(kind), kind]),
    );
    const lessons = await Promise.all(
      [...kinds.values()].map(async (kind) => this.#lessonsOn(kind)),
    );
    return {
      registry: this.sources.registry,
      workloadParsers: lessons.flatMap(({ workloadParsers }) => workloadParsers),
      crd: (kind) => lessons.find(({ crd }) => crd && kindKey(crd) === kindKey(kind))?.crd,
    };
  }

  async #follow(reference: ObjectReference): Promise<void> {
    const { namespace, version } = identityOfFeed(reference);
    const found = (await this.#manifestsOf(reference)).filter(
      ({ identity }) => identity.namespace === namespace,
    );
    const best = found.find(({ identity }) => identity.version === version) ?? found[0];
    this.#referenced.set(describeFeed(reference), best?.workload);
  }

  #manifestsOf(feed: Feed): Promise<MirroredManifest[]> {
    return this.context.find(this.sources.manifests, 'feed', objectKey(identityOfFeed(feed)));
  }

  #lessonsOn(kind: GroupKind): Promise<Lessons> | Lessons {
    if (isPodless(kind)) return NO_LESSONS;
    const key = kindKey(kind);
    let lessons = this.#lessons.get(key);
    if (!lessons) this.#lessons.set(key, (lessons = this.#findLessons(kind)));
    return lessons;
  }

  async #findLessons(kind: GroupKind): Promise<Lessons> {
    const [workloadParsers, crds] = await Promise.all([
      this.context.find(this.sources.workloadParsers, 'target', kindKey(kind)),
      // Only a group with a dot in it can come from a CRD.
      kind.group.includes('.') ? this.context.find(this.sources.crds, 'kind', kindKey(kind)) : [],
    ]);
    return { workloadParsers, crd: crds[0]?.summary };
  }
}

function withReading(found: FeedOutcome, workload: KubeObject, options: ReadOptions): FeedOutcome {
  try {
    const reading = readWorkload(workload, options);
    return { ...found, reading, cautions: reading.cautions };
  } catch (error) {
    if (!isWorkloadError(error)) throw error;
    return { ...found, problem: { message: error.message, fault: error.fault } };
  }
}
