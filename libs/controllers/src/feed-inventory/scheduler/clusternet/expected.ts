// Tells whether a cluster was sent a feed as the hub holds it now, by building the feed as Clusternet does.
// Nothing in a Description says which version of a Manifest it was made from.
import {
  formatKey,
  isApiError,
  isRecord,
  jsonEqual,
  matchesSelector,
  toJson,
  toPointer,
  unlessNotFound,
  type KubeObject,
  type ObjectKey,
} from '@stocktake/core';
import type { ReconcileContext, Resource } from '@stocktake/declarations';
import { splitPointer, valueAt } from '@stocktake/parsers';
import { feedKey, nameOf, recordAt, textAt, type Cluster } from '@stocktake/placement';
import { Globalization, HelmChart, Localization, Manifest, type Feed } from '@stocktake/types';
import { namespaceOfCluster } from '../../application/cluster-key.ts';
import type { FeedOutcome } from '../../application/feed-reader.ts';
import { applyToChart, applyToObject } from '../../application/overrides/apply.ts';
import type { Override } from '../../application/overrides/override.ts';
import { findOverriding } from '../../application/overrides/find.ts';
import { overridesIn, possibleOrders, type Overriding } from '../../application/overrides/order.ts';
import { RESENT_ANNOTATION } from '../../localizations.ts';
import type { Sources } from '../../sources/index.ts';
import { hasPin } from '../../sources/pins.ts';
import { decode, findRelease, showsValues, type Delivered } from './delivered.ts';
import { countIn } from './present.ts';

/** A feed was sent as it is now, or else why not, where that is known. */
export type Comparison = { isSame: true } | { isSame: false; remedy?: string };

/** Those of one feed in one cluster. */
interface Overrides {
  global: Overriding[];
  local: Overriding[];
}

/** Gives whether a test holds for the overrides in any order that Clusternet may take. */
function compare(
  { global, local }: Overrides,
  isSame: (overrides: Override[]) => boolean,
): Comparison {
  let isAppliable = false;
  for (const order of possibleOrders(global, local)) {
    try {
      if (isSame(overridesIn(order))) return { isSame: true };
      isAppliable = true;
    } catch {
      // Clusternet fails in this order too, and may take another when it tries again.
    }
  }
  return isAppliable ? differing([...global, ...local]) : UNAPPLIABLE;
}

/** Gives a copy without nulls and empty maps, which mean nothing to the API server. */
function withoutBlanks(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(withoutBlanks);
  if (!isRecord(value)) return value ?? undefined;
  const fields = Object.entries(value)
    .map(([key, part]) => [key, withoutBlanks(part)] as const)
    .filter(([, part]) => part !== undefined);
  return fields.length > 0 ? Object.fromEntries(fields) : undefined;
}

/** Gives a copy without the fields at some JSON Pointers. A bigint in it is rounded, as `decode` rounds one. */
function withoutFields(value: unknown, pointers: readonly string[]): unknown {
  const copy: unknown = JSON.parse(toJson(value ?? {}));
  for (const path of pointers.map(splitPointer)) {
    const parent = valueAt(copy, path.slice(0, -1));
    if (isRecord(parent) || Array.isArray(parent)) {
      const key = String(path.at(-1));
      if (Object.hasOwn(parent, key)) Reflect.set(parent, key, undefined);
    }
  }
  return copy;
}

/** Gives the parts of an object that reach a cluster, but for the fields at some JSON Pointers. */
export function comparable(object: unknown, ignored: readonly string[]): unknown {
  const resent = toPointer(['metadata', 'annotations', RESENT_ANNOTATION]);
  const { status, metadata, ...body } = recordAt(withoutFields(object, [...ignored, resent]));
  const { labels, annotations } = recordAt(metadata);
  return withoutBlanks({ ...body, metadata: { labels, annotations } });
}

/** Gives all that makes Helm upgrade a release. */
export function releaseInputsOf(spec: unknown, values: unknown): unknown {
  const plainValues: unknown = JSON.parse(toJson(values ?? {}));
  const fields = ['chart', 'version', 'targetNamespace'].map((field) => textAt(spec, field));
  return [...fields, withoutBlanks(plainValues)];
}

/** Gives the fields that overrides edit as text. Clusternet lays that text out otherwise than we do. */
function fieldsEditedBy(overrides: readonly Override[]): string[] {
  return overrides.flatMap((override) => {
    const fieldPath = override.type.startsWith('Field') ? textAt(override, 'fieldPath') : undefined;
    return fieldPath ? [fieldPath.replace(/^\/?/, '/')] : [];
  });
}

function differing(overriding: Overriding[]): Comparison {
  const late = overriding.find(({ spec }) => spec.overridePolicy === 'ApplyLater');
  const remedy =
    late &&
    `a change of ${late.kind} ${formatKey(late.metadata)} waits for the feed's next; set its overridePolicy to ApplyNow`;
  return { isSame: false, remedy };
}

/** Gives a feed's HelmChart. One in a namespace that is not watched may not be read, and is sent all the same. */
export async function readChartIfAllowed(
  feed: Feed,
  read: (key: ObjectKey) => Promise<HelmChart | undefined>,
) {
  try {
    return feed.namespace ? await unlessNotFound(read(feed)) : undefined;
  } catch (error) {
    if (isApiError(error, 403)) return 'forbidden';
    throw error;
  }
}

const UNAPPLIABLE: Comparison = {
  isSame: false,
  remedy: 'one of its overrides cannot be applied; correct its Globalizations and Localizations',
};

/** The feeds of one reconcile as each cluster should get them. They can hold secrets, so they stay in this process. */
export class Expected {
  readonly #own = new Map<string, Localization>();

  /** @param own The Localizations that hold our shares. */
  constructor(
    private readonly sources: Sources,
    private readonly context: Pick<ReconcileContext, 'find' | 'client'>,
    own: readonly Localization[] = [],
    private readonly stored = new Map<string, Promise<KubeObject | undefined>>(),
  ) {
    for (const one of own)
      this.#own.set(`${one.metadata.namespace} ${feedKey(one.spec.feed)}`, one);
  }

  /** Gives the same for other shares. No feed is fetched twice. */
  withShares(own: readonly Localization[]): Expected {
    return new Expected(this.sources, this.context, own, this.stored);
  }

  /** @param share The count that the binding gives the cluster, which Clusternet sets last. */
  async compareObject(
    outcome: FeedOutcome,
    cluster: Cluster,
    sent: unknown,
    share?: number,
  ): Promise<Comparison> {
    const key = { namespace: this.sources.reservedNamespace, name: outcome.manifest ?? '' };
    const [manifest, overriding] = await Promise.all([
      this.#read(Manifest, key),
      this.#overriding(outcome.feed, cluster),
    ]);
    const pointer = outcome.reading?.entry.replicaJsonPath;
    const hasShare = pointer && share !== undefined && countIn(sent, outcome) === share;
    return compare(overriding, (overrides) => {
      const expected = applyToObject(manifest?.template, overrides);
      const ignored = [...fieldsEditedBy(overrides), ...(hasShare ? [pointer] : [])];
      return jsonEqual(comparable(expected, ignored), comparable(sent, ignored));
    });
  }

  async compareRelease(feed: Feed, cluster: Cluster, delivered: Delivered): Promise<Comparison> {
    const release = findRelease(feed, delivered);
    const [chart, overriding] = await Promise.all([
      readChartIfAllowed(feed, (key) => this.#read(HelmChart, key)),
      this.#overriding(feed, cluster),
    ]);
    if (chart === 'forbidden') return { isSame: release !== undefined };
    if (!chart)
      return {
        isSame: false,
        remedy: `there is no ${nameOf({ feed })}; create it, or correct the feed`,
      };
    if (!release) return { isSame: false };
    if (!showsValues(delivered)) return { isSame: textAt(chart, 'status', 'phase') !== 'NotFound' };
    const { spec } = release;
    return compare(overriding, (overrides) => {
      const wanted = applyToChart(chart, overrides);
      const ignored = fieldsEditedBy(overrides);
      const sentValues = decode(spec.overrides);
      return (
        ['repo', 'chart', 'version', 'targetNamespace'].every(
          (field) => (textAt(wanted.chart, 'spec', field) ?? '') === (textAt(spec, field) ?? ''),
        ) && jsonEqual(withoutFields(wanted.values, ignored), withoutFields(sentValues, ignored))
      );
    });
  }

  async #overriding(feed: Feed, { key, labels }: Cluster): Promise<Overrides> {
    const namespace = namespaceOfCluster(key);
    const { context, sources } = this;
    const [global, local] = await Promise.all([
      findOverriding(
        feed,
        (at) => context.find(sources.globalizations, 'feed', at),
        ({ identity }) => identity,
      ),
      findOverriding(
        feed,
        (at) => context.find(sources.localizations, 'feed', at),
        ({ foreign }) => foreign?.identity,
      ),
    ]);
    const [globalizations, localizations] = await Promise.all([
      this.#readAll(
        Globalization,
        global.filter(({ selector }) => matchesSelector(selector, labels)),
      ),
      this.#readAll(
        Localization,
        local.filter(({ metadata }) => metadata.namespace === namespace),
      ),
    ]);
    const own = this.#own.get(`${namespace} ${feedKey(feed)}`);
    const whole = own && hasPin(own) ? await context.client(Localization).get(own.metadata) : own;
    return { global: globalizations, local: whole ? [whole, ...localizations] : localizations };
  }

  async #readAll<T extends KubeObject>(resource: Resource<T, KubeObject>, cached: KubeObject[]) {
    const found = await Promise.all(cached.map(({ metadata }) => this.#read(resource, metadata)));
    return found.flatMap((one): T[] => (one ? [one] : []));
  }

  #read<T extends KubeObject>(resource: Resource<T, KubeObject>, key: ObjectKey) {
    const name = `${resource.kind} ${formatKey(key)}`;
    if (!this.stored.has(name)) this.stored.set(name, this.context.client(resource).get(key));
    return this.stored.get(name) as Promise<T | undefined>;
  }
}
