// Tells whether a cluster's status is of the version of a workload that it was last sent.
// A status gives a generation, but nothing on the hub says which generation a change made. So we
// note the generation that the cluster showed before each change, and wait for it to move on.

/** One workload as it was sent. */
export interface Version {
  /** Of all but its count. */
  hash: string;
  count?: number;
}

/** What a cluster's status says of its version. */
export interface Shown {
  /** Undefined until there is a status. */
  generation?: number;
  /** `generation` is only a fingerprint of the status, which can differ but not grow. */
  isFingerprint?: boolean;
  replicas?: number;
  /** It has pods of two versions. */
  isRollingOut?: boolean;
}

interface Trail {
  /** The last version that the cluster was seen to have, and the generation that it showed then. */
  confirmed: Version;
  generation: number;
  /** Of a workload that an autoscaler counts: its replicas at that generation. */
  scaledTo?: number;
  /** What was sent since, in how many changes, and how many of those were not of the count alone. */
  pending?: Version & { changes: number; specChanges: number };
}

export interface Followed {
  /** To be handed to the next call. */
  trail: string;
  /** The status is of the last version sent, or differs from it only in the count. */
  isCurrent: boolean;
  /** A new version was sent since the last call. */
  isNewlySent: boolean;
  /** The workload changed more often than it was sent, as when an agent replays an older version. */
  hasExtraChange: boolean;
}

const formatVersion = ({ hash, count }: Version) => `${hash}/${count ?? ''}`;

/** A trail is one short text, since there is one for each workload in each cluster. */
function formatTrail({ confirmed, generation, scaledTo, pending }: Trail): string {
  const head = `${formatVersion(confirmed)}/${generation}/${scaledTo ?? ''}`;
  return pending
    ? `${head}/${formatVersion(pending)}/${pending.changes}/${pending.specChanges}`
    : head;
}

function parseTrail(text: string): Trail {
  const [hash = '', count, generation, scaledTo, sentHash, sentCount, changes, specChanges] =
    text.split('/');
  const countOf = (digits?: string) => (digits ? Number(digits) : undefined);
  const trail = {
    confirmed: { hash, count: countOf(count) },
    generation: Number(generation) || 0,
    scaledTo: countOf(scaledTo),
  };
  if (!sentHash) return trail;
  const sent = { hash: sentHash, count: countOf(sentCount) };
  return {
    ...trail,
    pending: { ...sent, changes: Number(changes), specChanges: Number(specChanges) },
  };
}

/** Gives the version that a trail last saw sent. */
export function lastSentIn(text: string): Version {
  const { confirmed, pending } = parseTrail(text);
  return pending ?? confirmed;
}

/** With no trail, a status that is already there is taken to be of what was sent. */
function firstTrail(sent: Version, { generation }: Shown): Trail {
  return generation === undefined
    ? { confirmed: { hash: '' }, generation: 0 }
    : { confirmed: sent, generation };
}

function withChange(trail: Trail, sent: Version): Trail {
  const last = trail.pending ?? trail.confirmed;
  if (formatVersion(last) === formatVersion(sent)) return trail;
  const { changes = 0, specChanges = 0 } = trail.pending ?? {};
  const isOfSpec = last.hash !== sent.hash;
  return {
    ...trail,
    pending: { ...sent, changes: changes + 1, specChanges: specChanges + Number(isOfSpec) },
  };
}

/** Gives how many times the workload has changed in the cluster since the trail's generation. */
function changesShown(
  { generation: before, pending }: Trail,
  { generation, isFingerprint }: Shown,
) {
  if (generation === undefined) return 0;
  if (isFingerprint) return Number(generation !== before);
  // A lower generation is of an object that was made again, from what was last sent.
  return generation < before ? (pending?.changes ?? 0) : generation - before;
}

function confirmedTrail(earlier: Trail, sent: Version, { generation, replicas }: Shown): Trail {
  const scaledTo = sent.count === undefined ? replicas : undefined;
  return { confirmed: sent, generation: generation ?? earlier.generation, scaledTo };
}

/** Tells whether the cluster has all that was sent. One that skipped a change shows fewer than there were. */
function hasCaughtUp(trail: Trail, shown: Shown, hasSettled: boolean): boolean {
  const { pending } = trail;
  if (!pending) return true;
  const seen = changesShown(trail, shown);
  // An autoscaler moves the generation too, so a new count with no rollout proves nothing.
  const mayBeScaling =
    trail.scaledTo !== undefined && shown.replicas !== trail.scaledTo && !shown.isRollingOut;
  if (mayBeScaling) return seen > 0 && hasSettled;
  const hasItsCount = pending.specChanges === 0 && shown.replicas === pending.count;
  return seen >= pending.changes || (seen > 0 && (hasItsCount || hasSettled));
}

/**
 * Gives what a status shows, held against what was sent.
 * @param hasSettled The cluster has had time for the last version.
 */
export function followVersion(
  earlier: string | undefined,
  sent: Version,
  shown: Shown,
  hasSettled: boolean,
): Followed {
  const before = earlier === undefined ? firstTrail(sent, shown) : parseTrail(earlier);
  const trail = withChange(before, sent);
  const isNewlySent = trail !== before;
  const seen = changesShown(trail, shown);
  const { changes = 0, specChanges = 0 } = trail.pending ?? {};
  const isConfirmed = hasCaughtUp(trail, shown, hasSettled && !isNewlySent);
  const isUndone = seen === 0 && sent.hash === trail.confirmed.hash;
  const next = isConfirmed ? confirmedTrail(trail, sent, shown) : trail;
  return {
    trail: formatTrail(next),
    isCurrent: isConfirmed || isUndone || specChanges === 0,
    isNewlySent,
    // An autoscaler changes a workload that was sent with no count.
    hasExtraChange: !shown.isFingerprint && sent.count !== undefined && seen > changes,
  };
}
