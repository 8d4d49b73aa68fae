import type { Affinity, Toleration } from 'kubernetes-types/core/v1.js';
import type { Field } from '../field.ts';

// These readers give what Go gives after decoding into the Kubernetes types and encoding again:
// unknown keys and empty optional values vanish, and required ones appear.

export interface Placement {
  nodeSelector?: Record<string, string>;
  tolerations?: Toleration[];
  affinity?: Affinity;
}

type Read = (field: Field) => unknown;

const optionalText: Read = (field) => field.string() || undefined;
const text: Read = (field) => field.string() ?? '';
const integer: Read = (field) => field.integer();
const weight: Read = (field) => field.integer() ?? 0;

const textMap: Read = (field) => {
  const entries = field.entries().map(([key, value]) => [key, value.string()]);
  return entries.length > 0 ? Object.fromEntries(entries) : undefined;
};

function list(read: Read): Read {
  return (field) => {
    const items = field.items();
    return items.length > 0 ? items.map(read) : undefined;
  };
}

function struct(shape: Record<string, Read>): Read {
  const readers = Object.entries(shape);
  return (field) => {
    const result: Record<string, unknown> = {};
    for (const [key, read] of readers) {
      const value = read(field.get(key));
      if (value !== undefined) result[key] = value;
    }
    return result;
  };
}

function optional(read: Read): Read {
  return (field) => (field.present ? read(field) : undefined);
}

const expressions = list(struct({ key: text, operator: text, values: list(text) }));
const nodeTerm = struct({ matchExpressions: expressions, matchFields: expressions });
const labelSelector = optional(struct({ matchLabels: textMap, matchExpressions: expressions }));

const podTerm = struct({
  labelSelector,
  namespaces: list(text),
  topologyKey: text,
  namespaceSelector: labelSelector,
  matchLabelKeys: list(text),
  mismatchLabelKeys: list(text),
});

const podAffinity = optional(
  struct({
    requiredDuringSchedulingIgnoredDuringExecution: list(podTerm),
    preferredDuringSchedulingIgnoredDuringExecution: list(
      struct({ weight, podAffinityTerm: podTerm }),
    ),
  }),
);

const nodeAffinity = optional(
  struct({
    requiredDuringSchedulingIgnoredDuringExecution: optional(
      // Go writes null for no terms, which the FeedInventory CRD refuses.
      struct({ nodeSelectorTerms: (field) => field.items().map(nodeTerm) }),
    ),
    preferredDuringSchedulingIgnoredDuringExecution: list(struct({ weight, preference: nodeTerm })),
  }),
);

const readers = {
  nodeSelector: textMap,
  tolerations: list(
    struct({
      key: optionalText,
      operator: optionalText,
      value: optionalText,
      effect: optionalText,
      tolerationSeconds: integer,
    }),
  ),
  affinity: optional(struct({ nodeAffinity, podAffinity, podAntiAffinity: podAffinity })),
};

export const PLACEMENT_KEYS = ['nodeSelector', 'tolerations', 'affinity'] as const;
export type PlacementKey = (typeof PLACEMENT_KEYS)[number];

export function readPlacement(fieldOf: (key: PlacementKey) => Field): Placement {
  const placement: Record<string, unknown> = {};
  for (const key of PLACEMENT_KEYS) {
    const value = readers[key](fieldOf(key));
    if (value !== undefined) placement[key] = value;
  }
  return placement;
}
