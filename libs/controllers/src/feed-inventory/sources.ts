import {
  referencesOf,
  summarizeCrd,
  type CrdSummary,
  type ParserRegistry,
} from '@stocktake/parsers';
import {
  CustomResourceDefinition,
  isRecord,
  source,
  type KubeObject,
  type Source,
} from '@stocktake/sdk';
import { Manifest, Subscription, WorkloadParser, type Feed } from '@stocktake/types';
import {
  feedKeysOf,
  groupKindOf,
  identityOfFeed,
  identityOfManifest,
  kindKey,
  objectKey,
  type Identity,
} from './identity.ts';
import { isPodless } from './podless.ts';
import { redact } from './redact.ts';

export interface MirroredSubscription extends KubeObject {
  feeds: Feed[];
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
  subscriptions: Source<MirroredSubscription, 'feed' | 'kind'>;
  manifests: Source<MirroredManifest, 'feed' | 'kind' | 'reference'>;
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
    return { ...envelope(stored), feeds };
  },
  indexes: {
    feed: ({ feeds }) => feeds.map((feed) => objectKey(identityOfFeed(feed))),
    kind: ({ feeds }) =>
      feeds
        .map(groupKindOf)
        .filter((kind) => !isPodless(kind))
        .map((kind) => kindKey(kind)),
  },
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
  if (isPodless(type) && !registry.find(type)) return { apiVersion, kind, metadata };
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
      // An index sees one object, so this covers the parsers that ship with the process.
      reference: ({ workload }) =>
        workload
          ? referencesOf(workload, { registry }).map((target) => objectKey(identityOfFeed(target)))
          : [],
    },
  });
  return { subscriptions, manifests, workloadParsers, crds, registry, reservedNamespace };
}
