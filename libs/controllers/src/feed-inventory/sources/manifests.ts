import { isRecord, type KubeObject } from '@stocktake/core';
import { source } from '@stocktake/declarations';
import { objectsWithin, redact, referencesOf, type ParserRegistry } from '@stocktake/parsers';
import {
  companionFields,
  groupKindOf,
  kindKey,
  mayHoldData,
  structureOf,
  type Structure,
} from '@stocktake/placement';
import { Manifest } from '@stocktake/types';
import { namespaceAndCrdOf } from '../application/namespaces-and-crds.ts';
import {
  feedKeysOf,
  feedOfIdentity,
  identityOfFeed,
  identityOfManifest,
  objectKey,
  type Identity,
} from '../application/identity.ts';
import { isPodless } from '../application/podless.ts';
import { envelope } from './envelope.ts';

/** What may be stored of an object. Both are absent when it has no apiVersion or kind. */
export interface Summary {
  /** Redacted. */
  workload?: KubeObject;
  structure?: Structure;
}

export interface CachedManifest extends KubeObject, Summary {
  identity: Identity;
}

function workloadOf(
  template: Record<string, unknown>,
  identity: Identity,
  registry: ParserRegistry,
): KubeObject | undefined {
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

export function summarize(
  template: unknown,
  identity: Identity,
  registry: ParserRegistry,
): Summary {
  if (!isRecord(template)) return {};
  const workload = workloadOf(template, identity, registry);
  return workload ? { workload, structure: structureOf(template) } : {};
}

export function manifestSource(reservedNamespace: string, registry: ParserRegistry) {
  return source(Manifest, {
    namespace: reservedNamespace,
    keep: (stored): CachedManifest | undefined => {
      const identity = identityOfManifest(stored);
      return (
        identity && {
          ...envelope(stored),
          identity,
          ...summarize(stored.template, identity, registry),
        }
      );
    },
    indexes: {
      feed: ({ identity }) => feedKeysOf(identity),
      kind: ({ identity }) =>
        isPodless(identity) ? [] : [kindKey(identity), kindKey(identity, identity.namespace)],
      data: ({ identity, structure }) =>
        mayHoldData(feedOfIdentity(identity), structure) ? namespaceAndCrdOf(identity) : [],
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
}
