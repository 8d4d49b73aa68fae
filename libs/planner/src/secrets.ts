import type { KubeObject, ObjectMeta } from '@stocktake/core';
import { Secret } from '@stocktake/declarations';

const MAX_ANNOTATION_LENGTH = 1024;
/** Shorter values occur in ordinary text by chance. */
const SHORTEST_SOUGHT = 4;

/** Tools keep a whole copy of the object, or a checksum of its data, under such names. */
const REVEALING_NAME =
  /last-applied|\b(original|applied)$|checksum|hash|digest|sha-?\d|md5|passw|token-secret/i;
const REVEALING_TEXT = /\b(data|stringData)["']?\s*:|[0-9a-f]{16}|[A-Za-z0-9+/]{40}/;

export function isSecret({ apiVersion, kind }: Pick<KubeObject, 'apiVersion' | 'kind'>): boolean {
  return apiVersion === 'v1' && kind === 'Secret';
}

function spellingsOf({ type, data = {}, stringData = {} }: Secret): string[] {
  const isPublic = (key: string) =>
    type === 'kubernetes.io/service-account-token' && key === 'namespace';
  const encoded = Object.entries(data).flatMap(([key, value]) => (isPublic(key) ? [] : [value]));
  const decoded = encoded.map((value) => Buffer.from(value, 'base64').toString().trim());
  return [...encoded, ...decoded, ...Object.values(stringData)].filter(Boolean);
}

function harmlessAnnotations(secret: Secret): ObjectMeta['annotations'] {
  const { annotations } = secret.metadata;
  if (!annotations) return undefined;
  const spellings = spellingsOf(secret);
  const mayReveal = ([name, text]: [string, string]) =>
    text.length > MAX_ANNOTATION_LENGTH ||
    REVEALING_NAME.test(name) ||
    REVEALING_TEXT.test(text) ||
    spellings.some((value) =>
      value.length < SHORTEST_SOUGHT ? text === value : text.includes(value),
    );
  return Object.fromEntries(Object.entries(annotations).filter((entry) => !mayReveal(entry)));
}

/** A Secret without its data, or anything from which that could be read or guessed. */
export function withoutSecretData(secret: Secret): Secret {
  const { apiVersion, kind, metadata, type, immutable } = secret;
  return {
    apiVersion,
    kind,
    metadata: { ...metadata, annotations: harmlessAnnotations(secret) },
    type,
    immutable,
  };
}
