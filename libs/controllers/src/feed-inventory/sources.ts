import { isRecord, type KubeObject } from '@stocktake/core';
import { CustomResourceDefinition, source, type Source } from '@stocktake/declarations';
import {
  objectsWithin,
  redact,
  referencesOf,
  summarizeCrd,
  type CrdSummary,
  type ParserRegistry,
} from '@stocktake/parsers';
import { OWNER_LABEL } from '@stocktake/planner';
import {
  Base,
  Localization,
  Manifest,
  Subscription,
  WorkloadParser,
  type Feed,
} from '@stocktake/types';
import {
  feedKeysOf,
  groupKindOf,
  identityOfFeed,
  identityOfManifest,
  kindKey,
  objectKey,
  type Identity,
} from './identity.ts';
import { placementOf, type Placement } from './placement.ts';
import { isPodless } from './podless.ts';
import { companionFields, SHARE_ANNOTATION } from './shares/companions.ts';

export interface MirroredSubscription extends KubeObject {
  feeds: Feed[];
  /** The value of its share annotation. */
  share?: string;
  isDynamic?: boolean;
  placement?: Placement;
}

export interface MirroredBase extends KubeObject {
  subscriptionUid: string;
}

export interface MirroredManifest extends KubeObject {
  identity: Identity;
  /** Redacted. Absent when the Manifest's template has no apiVersion or kind. */
  workload?: KubeObject;
}

export interface MirroredCrd extends KubeObject {
  summary: CrdSummary;
}

/** What the controller mirrors, and the parsers in code that decide how much of it. */
export interface Sources {
  subscriptions: Source<MirroredSubscription, 'feed' | 'kind' | 'uid'>;
  bases: Source<MirroredBase, 'subscription'>;
  localizations: Source<Localization>;
  manifests: Source<MirroredManifest, 'feed' | 'kind' | 'reference' | 'wraps'>;
  workloadParsers: Source<WorkloadParser, 'target' | 'refers'>;
  crds: Source<MirroredCrd, 'kind'>;
  registry: ParserRegistry;
  reservedNamespace: string;
}

function envelope({ apiVersion, kind, metadata }: KubeObject): KubeObject {
  return { apiVersion, kind, metadata: { name: metadata.name } };
}

const subscriptions = source(Subscription, {
  keep: (stored): MirroredSubscription | undefined => {
    if (stored.spec?.schedulingStrategy !== 'Dividing') return undefined;
    const feeds = (stored.spec.feeds ?? []).map(({ apiVersion, kind, namespace, name }) => ({
      apiVersion,
      kind,
      ...(namespace && { namespace }),
      name,
    }));
    const { dividingScheduling: dividing } = stored.spec;
    return {
      ...envelope(stored),
      feeds,
      share: stored.metadata.annotations?.[SHARE_ANNOTATION]?.slice(0, 40),
      isDynamic: (isRecord(dividing) && dividing.type === 'Dynamic') || undefined,
      placement: placementOf(stored),
    };
  },
  indexes: {
    feed: ({ feeds }) => feeds.map((feed) => objectKey(identityOfFeed(feed))),
    kind: ({ feeds }) =>
      feeds
        .map(groupKindOf)
        .filter((kind) => !isPodless(kind))
        .map((kind) => kindKey(kind)),
    // Only a bound Subscription has Bases to be woken by.
    uid: ({ metadata, placement }) => (placement && metadata.uid ? [metadata.uid] : []),
  },
});

// Inventories must not wait for these two, on a hub that lacks them or under RBAC that predates them.
const bases = source(Base, {
  optional: 'even-if-forbidden',
  keep: (stored): MirroredBase | undefined => {
    const subscriptionUid = stored.metadata.labels?.['apps.clusternet.io/subs.uid'];
    return subscriptionUid ? { ...envelope(stored), subscriptionUid } : undefined;
  },
  indexes: { subscription: ({ subscriptionUid }) => [subscriptionUid] },
});

const localizations = source(Localization, {
  optional: 'even-if-forbidden',
  labelSelector: OWNER_LABEL,
});

const workloadParsers = source(WorkloadParser, {
  optional: true,
  keep: (stored): WorkloadParser => {
    // The age settles conflicts. The status is left out, so that writing it wakes no Subscription.
    const { name, creationTimestamp } = stored.metadata;
    return { ...envelope(stored), metadata: { name, creationTimestamp }, spec: stored.spec };
  },
  indexes: {
    target: ({ spec }) => [kindKey(spec.target)],
    refers: ({ spec }) => (spec.reference ? ['true'] : []),
  },
});

const crds = source(CustomResourceDefinition, {
  optional: true,
  keep: (stored): MirroredCrd => ({ ...envelope(stored), summary: summarizeCrd(stored) }),
  indexes: { kind: ({ summary }) => [kindKey(summary)] },
});

function workloadOf(
  { template }: Manifest,
  identity: Identity,
  registry: ParserRegistry,
): KubeObject | undefined {
  if (!isRecord(template)) return undefined;
  const { apiVersion, kind } = template;
  if (typeof apiVersion !== 'string' || typeof kind !== 'string') return undefined;
  const { name, namespace } = identity;
  const metadata = { name, ...(namespace && { namespace }) };
  const type = identityOfFeed({ apiVersion, kind, name });
  if (isPodless(type) && !registry.find(type)) {
    const head = { apiVersion, kind, metadata };
    return { ...head, ...companionFields({ ...head, spec: template.spec }) };
  }
  const body = redact(template);
  return { ...body, apiVersion, kind, metadata: { ...(body.metadata as object), ...metadata } };
}

export function createSources(reservedNamespace: string, registry: ParserRegistry): Sources {
  const manifests = source(Manifest, {
    namespace: reservedNamespace,
    keep: (stored): MirroredManifest | undefined => {
      const identity = identityOfManifest(stored);
      return (
        identity && {
          ...envelope(stored),
          identity,
          workload: workloadOf(stored, identity, registry),
        }
      );
    },
    indexes: {
      feed: ({ identity }) => feedKeysOf(identity),
      kind: ({ identity }) =>
        isPodless(identity) ? [] : [kindKey(identity), kindKey(identity, identity.namespace)],
      wraps: ({ workload }) =>
        workload
          ? objectsWithin(workload)
              .slice(1)
              .map((inner) => kindKey(groupKindOf(inner)))
          : [],
      // An index sees one object, so this covers the parsers that ship with the process.
      reference: ({ workload }) =>
        workload
          ? referencesOf(workload, { registry }).map((target) => objectKey(identityOfFeed(target)))
          : [],
    },
  });
  return {
    subscriptions,
    bases,
    localizations,
    manifests,
    workloadParsers,
    crds,
    registry,
    reservedNamespace,
  };
}
