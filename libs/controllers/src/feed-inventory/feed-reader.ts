import {
  isWorkloadError,
  readWorkload,
  referencesOf,
  type CrdSummary,
  type Fault,
  type ObjectReference,
  type Reading,
} from '@stocktake/parsers';
import type { KubeObject, ReconcileContext } from '@stocktake/sdk';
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
import type { MirroredManifest, Sources } from './sources.ts';

export interface FeedOutcome {
  feed: Feed;
  /** The name of its Manifest, if it has one. */
  manifest?: string;
  /** Absent for a HelmChart, and when there is a problem. */
  reading?: Reading;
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

  constructor(
    private readonly sources: Sources,
    private readonly context: Pick<ReconcileContext, 'find' | 'span'>,
  ) {}

  async read(feed: Feed): Promise<FeedOutcome> {
    // A chart has no Manifest. Clusternet's deployer, too, knows one by its kind alone.
    if (feed.kind === 'HelmChart') return { feed };
    // The template's kind picks the parser. It is nearly always the feed's, so that is asked for now.
    const [candidates] = await Promise.all([
      this.#manifestsOf(feed),
      this.#lessonsOn(groupKindOf(feed)),
    ]);
    const match = matchManifest(feed, candidates, this.sources.reservedNamespace);
    if ('message' in match) return { feed, problem: match };

    const manifest = match.metadata.name;
    if (!match.workload) {
      const message = `the template of Manifest ${manifest} lacks apiVersion or kind; add them`;
      return { feed, manifest, problem: { message } };
    }
    try {
      return { feed, manifest, reading: await this.#parse(feed, match.workload) };
    } catch (error) {
      if (!isWorkloadError(error)) throw error;
      return { feed, manifest, problem: { message: error.message, fault: error.fault } };
    }
  }

  async #parse(feed: Feed, workload: KubeObject): Promise<Reading> {
    const { registry } = this.sources;
    const { workloadParsers, crd } = await this.#lessonsOn(groupKindOf(workload));
    const references = referencesOf(workload, { registry, workloadParsers });
    const referenced = new Map(
      await Promise.all(
        references.map(
          async (target) => [describeFeed(target), await this.#follow(target)] as const,
        ),
      ),
    );
    const findObject = (target: ObjectReference) => referenced.get(describeFeed(target));
    const parse = () =>
      readWorkload(workload, { registry, workloadParsers, crd: () => crd, findObject });
    return this.context.span(
      `parse ${workload.kind}`,
      { 'stocktake.feed': describeFeed(feed) },
      parse,
    );
  }

  async #follow(reference: ObjectReference): Promise<KubeObject | undefined> {
    const { namespace, version } = identityOfFeed(reference);
    const found = (await this.#manifestsOf(reference)).filter(
      ({ identity }) => identity.namespace === namespace,
    );
    return (found.find(({ identity }) => identity.version === version) ?? found[0])?.workload;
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
