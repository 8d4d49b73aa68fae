import { isRecord } from '@stocktake/core';
import { CEL_LIMITS } from './cel/limits.ts';

// A WorkloadParser may arrive after the Manifests that it reads, so the cache cannot keep only the
// fields that today's parsers name. It keeps an object's shape, its numbers and its short words.

/** Stands in for text that may be secret. A parser that reads it fails with this in its message. */
export const WITHHELD = '(withheld: may be secret)';

const MAX_DEPTH = 100;

/** All that is kept of a container; its environment, arguments and probes can hold secrets. */
const CONTAINER_FIELDS = ['name', 'resources', 'resourcesPolicy', 'restartPolicy'];
const CONTAINER_LISTS = new Set(['containers', 'initContainers']);

/** Lists and maps that are dropped wherever they appear. */
const DROPPED = new Set([
  'env',
  'envFrom',
  'command',
  'args',
  'stringData',
  'binaryData',
  'managedFields',
]);

/** Their text goes into the inventory itself, whatever its keys are called. */
const PUBLISHED = new Set([
  'nodeSelector',
  'tolerations',
  'affinity',
  'nodeAffinity',
  'nodeSelectorTerm',
  'requests',
  'limits',
]);

/** Keys of Spark's and Flink's configuration that hold placement, counts or devices in text. */
const PUBLISHED_SETTING =
  /node[-.]selector|[.]tolerations$|parallelism-overrides$|^external-resources$|kubernetes[.]config-key$/;

const SECRET_NAME =
  /passw|passphrase|secret|credential|token(?!iz)|(api|access|private|license|encryption|master|signing|auth|ssh|tls)[-_.]?key|(^|[-_.])(key|pass|pwd|dsn|auth|authorization)$/i;
const SECRET_NAME_IN_CAMEL_CASE = /[a-z](Pass|Pwd|Dsn|DSN|Auth)$|[a-z]Env(Vars)?$/;

/** A name, a quantity or a field path. Not a URL, a `key=value` pair, or an embedded document. */
const PLAIN_WORD = /^[\w.+%/[\]-]{0,253}$|^[\d.,]{1,20} ?\p{L}{0,10}$/u;

/** What to do with text below a field. */
type Mode = 'publish' | 'withhold' | 'sift';

function modeOf(key: string, value: unknown, inherited: Mode): Mode {
  if (inherited === 'publish' || PUBLISHED.has(key) || PUBLISHED_SETTING.test(key))
    return 'publish';
  if (SECRET_NAME.test(key) || SECRET_NAME_IN_CAMEL_CASE.test(key)) return 'withhold';
  // `data` is also a common name for a component, which holds more than text.
  const isPayload =
    key === 'data' &&
    isRecord(value) &&
    Object.values(value).every((item) => typeof item === 'string');
  return isPayload ? 'withhold' : inherited;
}

function redactValue(value: unknown, mode: Mode, depth: number): unknown {
  if (typeof value === 'string') {
    const isKept =
      mode === 'publish'
        ? value.length <= CEL_LIMITS.textLength
        : mode === 'sift' && PLAIN_WORD.test(value);
    return isKept ? value : WITHHELD;
  }
  if (typeof value !== 'object' || value === null) return value;
  if (depth > MAX_DEPTH) return WITHHELD;
  if (Array.isArray(value)) return value.map((item) => redactValue(item, mode, depth + 1));
  return redactRecord(value as Record<string, unknown>, mode, depth + 1);
}

function redactRecord(
  record: Record<string, unknown>,
  inherited: Mode,
  depth: number,
): Record<string, unknown> {
  const { apiVersion, kind, name } = record;
  const isPayloadKind = kind === 'Secret' || kind === 'ConfigMap';
  if (isPayloadKind && inherited !== 'publish') {
    return redactFields(Object.entries({ apiVersion, kind, name }), 'sift', depth);
  }
  const mode =
    typeof kind === 'string' && kind.includes('Secret') && inherited === 'sift'
      ? 'withhold'
      : inherited;
  // A `{name, value}` pair is an environment variable or a parameter, under whatever key.
  const isPair = mode === 'sift' && typeof name === 'string' && typeof record.value === 'string';
  return redactFields(
    Object.entries(isPair ? { ...record, value: WITHHELD } : record),
    mode,
    depth,
  );
}

function redactFields(
  fields: [string, unknown][],
  mode: Mode,
  depth: number,
): Record<string, unknown> {
  const kept: [string, unknown][] = [];
  for (const [key, value] of fields) {
    if (value === undefined || value === null || (typeof value === 'object' && DROPPED.has(key)))
      continue;
    const slim =
      CONTAINER_LISTS.has(key) && Array.isArray(value) ? value.map(slimContainer) : value;
    kept.push([key, redactValue(slim, modeOf(key, value, mode), depth)]);
  }
  return Object.fromEntries(kept);
}

function slimContainer(container: unknown): unknown {
  if (!isRecord(container)) return container;
  return Object.fromEntries(CONTAINER_FIELDS.map((field) => [field, container[field]]));
}

/** A workload as every parser sees it, in a cluster and offline alike. */
export function redact(workload: Record<string, unknown>): Record<string, unknown> {
  const { apiVersion, kind, metadata, status, ...body } = workload;
  const { labels, annotations } = isRecord(metadata) ? metadata : {};
  return redactRecord({ ...body, kind, metadata: { labels, annotations } }, 'sift', 0);
}
