import type { DivisionReason } from '@stocktake/parsers';
import { formatKey, TerminalError, type EventReport, type KubeObject } from '@stocktake/sdk';
import type { FeedOutcome } from './feed-reader.ts';
import { describeFeed } from './identity.ts';

/** The cases in which a user may have expected the workload to be divided. */
const WORTH_TELLING = new Set<DivisionReason>([
  'SeveralComponents',
  'KeptWhole',
  'CountOverridden',
  'OptedOut',
]);

const MAX_NAMED = 3;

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

export function eventsFor(subscription: KubeObject, outcomes: FeedOutcome[]): EventReport[] {
  const message = `FeedInventory ${formatKey(subscription.metadata)} is up to date`;
  const synced = { reason: 'FeedInventorySynced', message, onWrite: true };
  const whole = outcomes.flatMap(({ feed, reading }) =>
    reading && WORTH_TELLING.has(reading.division.reason)
      ? [`${describeFeed(feed)} is not divided: ${reading.division.message}.`]
      : [],
  );
  return whole.length > 0
    ? [synced, { reason: 'WorkloadNotDivided', message: summarize(whole) }]
    : [synced];
}
