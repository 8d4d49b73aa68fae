// What keeps a Subscription from being decided at all. Its placement then stays as it is.
import { TerminalError } from '@stocktake/core';
import type { EventReport } from '@stocktake/declarations';
import type { Observation, Policy } from '@stocktake/placement';
import type { FeedOutcome } from '../application/feed-reader.ts';
import { chartWarnings, unparsableFeeds } from '../events.ts';
import type { Survey } from './hub.ts';
import { RETRY_MS, type Verdict } from './placement/verdict.ts';

export interface Obstacle {
  verdict: Verdict;
  /** Set when only a change can lift it. The worker records it as a Warning. */
  error?: TerminalError;
  warnings: EventReport[];
}

function terminal(error: TerminalError): Obstacle {
  const { reason: code, message, afterMs = 0 } = error;
  return {
    verdict: { code, message, isReady: false, stallsAfterMs: afterMs },
    error,
    warnings: [],
  };
}

function unrendered(outcomes: FeedOutcome[]): Obstacle {
  const warnings = chartWarnings(outcomes);
  const [warning] = warnings;
  const verdict: Verdict = warning
    ? { code: warning.reason, message: warning.message, isReady: false, stallsAfterMs: RETRY_MS }
    : { code: 'Rendering', message: 'Its charts are being rendered.', isReady: 'Unknown' };
  return { verdict, warnings };
}

export function obstacleTo(
  outcomes: FeedOutcome[],
  { faults }: Policy,
  { fault }: Survey,
): Obstacle | undefined {
  const unparsable = unparsableFeeds(outcomes);
  if (unparsable) return terminal(unparsable);
  if (outcomes.some(({ problem }) => problem)) return unrendered(outcomes);
  if (faults.length > 0) return terminal(new TerminalError('InvalidSpec', faults.join(' ')));
  return fault && terminal(new TerminalError(fault.code, fault.message));
}

/** Gives an observation that calls no cluster ready, since it is not known what each should run. */
export function withoutPraise(
  observation: Observation,
  { verdict: { code } }: Obstacle,
): Observation {
  const why = 'cannot be judged, since it is not known what it should run';
  const health = observation.health.map((one) =>
    one.state === 'ready' || one.state === 'unknown'
      ? { cluster: one.cluster, state: 'unknown' as const, code, why }
      : one,
  );
  return { ...observation, health };
}
