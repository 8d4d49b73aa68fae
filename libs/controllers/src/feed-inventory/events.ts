import { formatKey, TerminalError, type KubeObject } from '@stocktake/core';
import type { EventReport } from '@stocktake/declarations';
import type { DivisionReason } from '@stocktake/parsers';
import type { FeedOutcome } from './feed-reader.ts';
import { describeFeed } from './identity.ts';
import type { FeedShares } from './shares/plan.ts';

/** The cases in which a user may have expected the workload to be divided. */
const WORTH_TELLING = new Set<DivisionReason>([
  'SeveralComponents',
  'KeptWhole',
  'Unconfirmed',
  'CountOverridden',
  'OptedOut',
]);

const MAX_NAMED = 3;
/** Well within an object's budget of Events. */
const MAX_CAUTIONS = 10;

function summarize(findings: string[]): string {
  const rest = findings.length - MAX_NAMED;
  return [...findings.slice(0, MAX_NAMED), ...(rest > 0 ? [`And ${rest} more.`] : [])].join(' ');
}

/** One error for all of a Subscription's bad feeds, under the reason that Clusternet uses. */
export function unparsableFeeds(outcomes: FeedOutcome[]): TerminalError | undefined {
  const problems = outcomes.flatMap(({ feed, problem }, index) =>
    problem ? [`spec.feeds[${index}] (${describeFeed(feed)}): ${problem.message}.`] : [],
  );
  return problems.length > 0
    ? new TerminalError('UnParseableFeeds', summarize(problems))
    : undefined;
}

function cautionEvents(shares: FeedShares[]): EventReport[] {
  const events = shares.flatMap(({ outcome: { feed, companion, cautions }, cautions: placed }) =>
    [...cautions, ...placed].map((caution) => ({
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

export function eventsFor(subscription: KubeObject, shares: FeedShares[]): EventReport[] {
  const message = `FeedInventory ${formatKey(subscription.metadata)} is up to date`;
  const whole = shares.flatMap(({ outcome: { feed, reading } }) =>
    reading && WORTH_TELLING.has(reading.division.reason)
      ? [`${describeFeed(feed)} is not divided: ${reading.division.message}.`]
      : [],
  );
  return [
    { reason: 'FeedInventorySynced', message, onWrite: true },
    ...(whole.length > 0 ? [{ reason: 'WorkloadNotDivided', message: summarize(whole) }] : []),
    ...cautionEvents(shares),
  ];
}
