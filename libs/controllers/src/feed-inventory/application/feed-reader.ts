import type { KubeObject } from '@stocktake/core';
import type { Reader, ReconcileContext } from '@stocktake/declarations';
import {
  isWorkloadError,
  objectsWithin,
  readWorkload,
  type CrdSummary,
  type Fault,
  type ObjectReference,
  type ReadOptions,
} from '@stocktake/parsers';
import {
  describeFeed,
  groupKindOf,
  kindKey,
  readCompanion,
  textsOf,
  type GroupKind,
  type ReadFeed,
} from '@stocktake/placement';
import type { Feed, WorkloadParser } from '@stocktake/types';
import { identityOfFeed, objectKey } from './identity.ts';
import { matchManifest, type FeedProblem } from './match.ts';
import type { Originals } from './overrides/originals.ts';
import { isPodless } from './podless.ts';
import type { Sources } from '../sources/index.ts';
import type { CachedManifest } from '../sources/manifests.ts';

export interface FeedOutcome extends ReadFeed {
  /** The name of its Manifest, if it has one. */
  manifest?: string;
  /** Or its HelmChart's. */
  manifestUid?: string;
  parts?: FeedOutcome[];
  /** Of a chart that is read for a person at a terminal: the values that every cluster is given. They can be secret. */
  values?: unknown;
  /** It can change with nothing on the hub to show it. */
  rereadInMs?: number;
  /** `fault` is set when the workload could not be parsed. There is then no reading. */
  problem?: FeedProblem & { fault?: Fault };
}

/** What the cluster has been taught about a kind. */
interface KindKnowledge {
  workloadParsers: WorkloadParser[];
  crd?: CrdSummary;
}

const NOTHING_KNOWN: KindKnowledge = { workloadParsers: [] };

/** Reads the feeds of one reconcile. Feeds of one kind share their lookups. */
export class FeedReader {
  readonly #knowledge = new Map<string, Promise<KindKnowledge>>();
  readonly #referenced = new Map<string, KubeObject | undefined>();

  constructor(
    private readonly sources: Sources,
    private readonly context: Reader & Pick<ReconcileContext, 'span'>,
    private readonly originals: Originals,
  ) {}

  /** Finds the feed's object. */
  async find(feed: Feed): Promise<FeedOutcome> {
    const outcome = { feed, cautions: [] };
    // A chart has no Manifest. Clusternet's deployer, too, knows one by its kind alone.
    if (feed.kind === 'HelmChart') return { ...outcome, isChart: true };
    // The template's kind picks the parser. It is nearly always the feed's, so that is asked for now.
    const [candidates] = await Promise.all([
      this.#manifestsOf(feed),
      this.#knowledgeOf(groupKindOf(feed)),
      this.originals.globalizationsOf(feed),
    ]);
    const match = matchManifest(feed, candidates, this.sources.reservedNamespace);
    if ('message' in match) return { ...outcome, problem: match };

    const { metadata } = match;
    const { workload, structure, cautions } = await this.originals.globalized(feed, match);
    if (!workload) {
      const message = `the template of Manifest ${metadata.name} lacks apiVersion or kind; add them`;
      return { ...outcome, manifest: metadata.name, problem: { message } };
    }
    const manifest = { manifest: metadata.name, manifestUid: metadata.uid };
    return { feed, ...manifest, workload, structure, cautions, companion: readCompanion(workload) };
  }

  /** Fetches the feed's variables or settings, which the cache never holds. */
  async quote({ manifest }: FeedOutcome): Promise<string[] | undefined> {
    const template = manifest === undefined ? undefined : await this.originals.templateOf(manifest);
    return template === undefined ? undefined : textsOf(template);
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
    const knowledge = await Promise.all(
      [...kinds.values()].map(async (kind) => this.#knowledgeOf(kind)),
    );
    return {
      registry: this.sources.registry,
      workloadParsers: knowledge.flatMap(({ workloadParsers }) => workloadParsers),
      crd: (kind) => knowledge.find(({ crd }) => crd && kindKey(crd) === kindKey(kind))?.crd,
    };
  }

  async #follow(reference: ObjectReference): Promise<void> {
    const { namespace, version } = identityOfFeed(reference);
    const found = (await this.#manifestsOf(reference)).filter(
      ({ identity }) => identity.namespace === namespace,
    );
    const best = found.find(({ identity }) => identity.version === version) ?? found[0];
    const { workload } = best ? await this.originals.globalized(reference, best) : {};
    this.#referenced.set(describeFeed(reference), workload);
  }

  #manifestsOf(feed: Feed): Promise<CachedManifest[]> {
    return this.context.find(this.sources.manifests, 'feed', objectKey(identityOfFeed(feed)));
  }

  #knowledgeOf(kind: GroupKind): Promise<KindKnowledge> | KindKnowledge {
    if (isPodless(kind)) return NOTHING_KNOWN;
    const key = kindKey(kind);
    let knowledge = this.#knowledge.get(key);
    if (!knowledge) this.#knowledge.set(key, (knowledge = this.#findKnowledge(kind)));
    return knowledge;
  }

  async #findKnowledge(kind: GroupKind): Promise<KindKnowledge> {
    const [workloadParsers, crds] = await Promise.all([
      this.context.find(this.sources.workloadParsers, 'target', kindKey(kind)),
      // Only a group with a dot in it can come from a CRD.
      kind.group.includes('.') ? this.context.find(this.sources.crds, 'kind', kindKey(kind)) : [],
    ]);
    return { workloadParsers, crd: crds[0]?.summary };
  }
}

export function withReading(
  found: FeedOutcome,
  workload: KubeObject,
  options: ReadOptions,
): FeedOutcome {
  try {
    const reading = readWorkload(workload, options);
    return { ...found, reading };
  } catch (error) {
    if (!isWorkloadError(error)) throw error;
    return { ...found, problem: { message: error.message, fault: error.fault } };
  }
}
