import type { Application, Workload } from '../application/application.ts';
import { feedKey } from '../feeds.ts';
import type { Placement } from '../placement.ts';
import type { Present } from './model.ts';

const withoutVersion = (key: string) => key.replace(/(^|\/)v\d\w*\//, '$1');

/** A feed whose apiVersion has changed is the same object in the clusters, under another key. */
function underPresentKeys(present: Present, { feeds }: Application): Present {
  const keys = feeds.map(({ feed }) => feedKey(feed));
  const byObject = new Map(keys.map((key) => [withoutVersion(key), key]));
  const rename = (key: string) =>
    keys.includes(key) ? key : (byObject.get(withoutVersion(key)) ?? key);
  const renameAll = <T extends Placement>(placement: T): T => ({
    ...placement,
    replicas: Object.fromEntries(
      Object.entries(placement.replicas).map(([key, counts]) => [rename(key), counts]),
    ),
  });
  const { whole, memory } = present;
  return {
    ...renameAll(present),
    whole: whole?.map(rename),
    memory: memory?.autoscaled ? { ...memory, autoscaled: renameAll(memory.autoscaled) } : memory,
  };
}

/** A chart that was placed before it was ever rendered has all of its objects in every bound cluster. */
function withChartsOpened(present: Present, { feeds }: Application): Present {
  const { whole = [], replicas, memory, isOurs } = present;
  const known = new Set([
    ...whole,
    ...Object.keys({ ...replicas, ...memory?.autoscaled?.replicas }),
  ]);
  const opened = feeds.flatMap(({ feed, parts = [] }) => {
    const keys = parts.map((part) => feedKey(part.feed));
    const wasWhole = !isOurs || (known.has(feedKey(feed)) && !keys.some((key) => known.has(key)));
    return wasWhole ? keys : [];
  });
  return opened.length > 0 ? { ...present, whole: [...whole, ...opened] } : present;
}

/** What each cluster has now. */
export class Holdings {
  readonly present: Present;
  readonly #positions: Map<string, number>;
  readonly #replicas: Record<string, number[]>;
  readonly #divided: Workload[];

  constructor(present: Present, application: Application) {
    this.present = withChartsOpened(underPresentKeys(present, application), application);
    const { clusters, replicas, memory } = this.present;
    this.#positions = new Map(clusters.map((key, at) => [key, at]));
    this.#divided = application.workloads.filter(({ isDivided }) => isDivided);
    const { clusters: remembered = [], replicas: shares = {} } = memory?.autoscaled ?? {};
    const positions = new Map(remembered.map((key, at) => [key, at]));
    const autoscaled = Object.entries(shares).map(
      ([key, counts]) =>
        [key, clusters.map((one) => counts[positions.get(one) ?? -1] ?? 1)] as const,
    );
    const stated = Object.entries(replicas).filter(([, list]) => list.length === clusters.length);
    this.#replicas = Object.fromEntries([...autoscaled, ...stated]);
  }

  get clusters(): string[] {
    return this.present.clusters;
  }

  /** With the shares of autoscaled workloads too. */
  get placement(): Placement {
    const shares = this.#divided.flatMap(({ key }) => {
      const list = this.present.replicas[key] ?? this.#replicas[key];
      return list ? [[key, list] as const] : [];
    });
    return { clusters: this.clusters, replicas: Object.fromEntries(shares) };
  }

  isBound(cluster: string): boolean {
    return this.#positions.has(cluster);
  }

  /** A feed's shares, if it has been divided. */
  sharesOf(feed: string): number[] | undefined {
    return this.#replicas[feed];
  }

  /** No cluster has been given the feed. Where another scheduler may have left it out, it is taken to be there. */
  isNew(key: string): boolean {
    const [feed = ''] = key.split('#');
    const { whole = [], replicas, isOurs } = this.present;
    if (this.clusters.length === 0) return true;
    if (feed in this.#replicas || feed in replicas || whole.includes(feed)) return false;
    const listsFeeds = whole.length + Object.keys(this.#replicas).length > 0;
    return listsFeeds && (isOurs === true || this.#divided.some(({ key }) => key === feed));
  }

  of({ key, count }: Workload, cluster: string): number {
    const at = this.#positions.get(cluster);
    if (at === undefined) return 0;
    return this.#replicas[key]?.[at] ?? (this.isNew(key) ? 0 : count);
  }

  /** Its largest share of any workload. */
  mostIn(cluster: string): number {
    return this.#divided.reduce((most, workload) => Math.max(most, this.of(workload, cluster)), 0);
  }

  /** The count is fixed in the clusters, and not left to an autoscaler. */
  isFixed(feed: string): boolean {
    return !this.isNew(feed) && !(feed in (this.present.memory?.autoscaled?.replicas ?? {}));
  }
}
