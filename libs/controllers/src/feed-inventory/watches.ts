import { referencesOf } from '@stocktake/parsers';
import { watch, type Reader, type Watch } from '@stocktake/sdk';
import type { WorkloadParser } from '@stocktake/types';
import { feedKeysOf, identityOfFeed, kindKey, objectKey, type Identity } from './identity.ts';
import { isPodless } from './podless.ts';
import type { MirroredManifest, MirroredSubscription, Sources } from './sources.ts';

/** Maps each change to the Subscriptions whose inventories it can alter, and no others. */
export function createWatches(sources: Sources): Watch[] {
  const { subscriptions, manifests, workloadParsers, crds, registry } = sources;

  async function subscribersOf(
    identity: Identity,
    mirror: Reader,
  ): Promise<MirroredSubscription[]> {
    const found = feedKeysOf(identity).map((key) => mirror.find(subscriptions, 'feed', key));
    return (await Promise.all(found)).flat();
  }

  /** A reference stays within its namespace, or leads to a cluster-scoped object. */
  async function referrersThrough(
    parser: WorkloadParser,
    target: Identity,
    mirror: Reader,
  ): Promise<MirroredManifest[]> {
    const candidates = await mirror.find(
      manifests,
      'kind',
      kindKey(parser.spec.target, target.namespace),
    );
    return candidates.filter(
      ({ workload }) =>
        workload &&
        referencesOf(workload, { registry, workloadParsers: [parser] }).some(
          (reference) => objectKey(identityOfFeed(reference)) === objectKey(target),
        ),
    );
  }

  async function subscribersOfReferrers(
    target: Identity,
    mirror: Reader,
  ): Promise<MirroredSubscription[]> {
    if (isPodless(target)) return [];
    const [indexed, parsers] = await Promise.all([
      mirror.find(manifests, 'reference', objectKey(target)),
      mirror.find(workloadParsers, 'refers', 'true'),
    ]);
    const taught = await Promise.all(
      parsers.map((parser) => referrersThrough(parser, target, mirror)),
    );
    const referrers = [...indexed, ...taught.flat()];
    return (
      await Promise.all(referrers.map(({ identity }) => subscribersOf(identity, mirror)))
    ).flat();
  }

  return [
    watch(manifests, async ({ identity }, mirror) =>
      (
        await Promise.all([
          subscribersOf(identity, mirror),
          subscribersOfReferrers(identity, mirror),
        ])
      ).flat(),
    ),
    watch(workloadParsers, async ({ spec: { target } }, mirror) => {
      const isTargeted = (feed: Identity) =>
        kindKey(feed) === kindKey(target) &&
        (!target.versions?.length || target.versions.includes(feed.version));
      const ofKind = await mirror.find(subscriptions, 'kind', kindKey(target));
      return ofKind.filter(({ feeds }) => feeds.map(identityOfFeed).some(isTargeted));
    }),
    watch(crds, ({ summary }, mirror) => mirror.find(subscriptions, 'kind', kindKey(summary))),
  ];
}
