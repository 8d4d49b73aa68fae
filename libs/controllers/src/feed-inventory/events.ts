import { formatKey, TerminalError } from '@stocktake/core';
import type { EventReport } from '@stocktake/declarations';
import type { DivisionReason } from '@stocktake/parsers';
import { describeFeed, type FeedShares } from '@stocktake/placement';
import type { FeedOutcome } from './application/feed-reader.ts';
import type { CachedSubscription } from './sources/subscriptions.ts';

/** The cases in which a user may have expected the workload to be divided. */
const WORTH_TELLING = new Set<DivisionReason>([
  'SeveralComponents',
  'KeptWhole',
  'Unconfirmed',
  'CountOverridden',
  'OptedOut',
]);

const MAX_NAMED = 3;
/** A Subscription is often applied a moment before its Manifests. */
const MANIFEST_GRACE_MS = 5000;
/** Well within an object's budget of Events. */
const MAX_CAUTIONS = 10;

function summarize(findings: string[]): string {
  const rest = findings.length - MAX_NAMED;
  return [...findings.slice(0, MAX_NAMED), ...(rest > 0 ? [`And ${rest} more.`] : [])].join(' ');
}

function problemsOf(outcomes: FeedOutcome[]): string[] {
  return outcomes.flatMap(({ feed, problem }, index) =>
    problem && !problem.isPending
      ? [`spec.feeds[${index}] (${describeFeed(feed)}): ${problem.message}.`]
      : [],
  );
}

/** For charts that will be tried again. */
export function chartWarnings(outcomes: FeedOutcome[]): EventReport[] {
  const problems = problemsOf(outcomes);
  const message = `${summarize(problems)} The placement stays as it is.`;
  return problems.length > 0 ? [{ type: 'Warning', reason: 'ChartNotRendered', message }] : [];
}

/**
 * Gives one error for all of a Subscription's bad feeds, under the reason that Clusternet uses.
 * Whatever can mend a feed is watched, so only a chart is worth a retry, and that alone is no error.
 */
export function unparsableFeeds(outcomes: FeedOutcome[]): TerminalError | undefined {
  if (outcomes.every(({ problem, rereadInMs }) => !problem || rereadInMs)) return undefined;
  const problems = problemsOf(outcomes);
  const mayArrive = outcomes.every(({ problem }) => !problem || problem.isMissing);
  const afterMs = mayArrive ? MANIFEST_GRACE_MS : undefined;
  return problems.length > 0
    ? new TerminalError('UnParseableFeeds', summarize(problems), { afterMs })
    : undefined;
}

function cautionEvents(shares: FeedShares[]): EventReport[] {
  const events = shares.flatMap(({ outcome: { feed, companion }, cautions }) =>
    cautions.map((caution) => ({
      type: 'Warning' as const,
      reason: companion ? 'NotShared' : 'WorkloadCaution',
      message: `${describeFeed(feed)}: ${caution.replace(/\.$/, '')}.`,
    })),
  );
  if (events.length <= MAX_CAUTIONS) return events;
  const message = `And ${events.length - MAX_CAUTIONS} more cautions, which "stocktake placement" lists.`;
  return [
    ...events.slice(0, MAX_CAUTIONS),
    { type: 'Warning', reason: 'WorkloadCaution', message },
  ];
}

export function eventsFor(subscription: CachedSubscription, shares: FeedShares[]): EventReport[] {
  const message = `FeedInventory ${formatKey(subscription.metadata)} is up to date`;
  const whole = shares.flatMap(({ outcome: { feed, reading } }) =>
    !subscription.policy && reading && WORTH_TELLING.has(reading.division.reason)
      ? [`${describeFeed(feed)} is not divided: ${reading.division.message}.`]
      : [],
  );
  return [
    { reason: 'FeedInventorySynced', message, onWrite: true },
    ...(whole.length > 0 ? [{ reason: 'WorkloadNotDivided', message: summarize(whole) }] : []),
    ...cautionEvents(shares),
  ];
}
