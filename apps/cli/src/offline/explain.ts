import { type FeedOutcome } from '@stocktake/controllers';
import { formatKey } from '@stocktake/core';
import { toYaml } from '@stocktake/files';
import {
  formatPath,
  podsPerReplica,
  totalRequests,
  type Component,
  type PodGroup,
  type Reading,
} from '@stocktake/parsers';
import { describeFeed } from '@stocktake/placement';
import { printable } from '../table.ts';
import { withParts, computeInventories } from './compute.ts';
import { formatParser, formatResources } from './format.ts';
import type { OfflineOptions } from './options.ts';
import { preview, type Preview } from './preview.ts';

const indent = (lines: string[]) => lines.map((line) => `  ${line}`);

function explainPod(pod: PodGroup, isOnly: boolean): string[] {
  const { sources, arithmetic } = pod.explain();
  const lines = [
    ...Object.entries(sources).map(([field, source]) => `${field}: from ${source}`),
    ...arithmetic,
  ];
  return isOnly ? lines : [`${pod.count} × ${pod.name}:`, ...indent(lines)];
}

function explainComponent({
  effectiveReplicas,
  replicasSource,
  requirements,
  pods,
}: Component): string[] {
  const isOnePod = pods.length === 1 && pods[0]?.count === 1;
  return [
    effectiveReplicas === undefined
      ? 'replicas: unknown'
      : `replicas: ${effectiveReplicas}, from ${replicasSource ?? 'the parser'}`,
    ...pods.flatMap((pod) => explainPod(pod, isOnePod)),
    `one replica requests: ${formatResources(requirements.resources.requests)}`,
  ];
}

function explainReading(reading: Reading): string[] {
  const { division, components, notes } = reading;
  const describe = (component: Component) => {
    if (components.length === 1) return explainComponent(component);
    const mark = component === reading.component ? ' (the one in the inventory)' : '';
    return [`component ${component.name}${mark}:`, ...indent(explainComponent(component))];
  };
  const total = totalRequests(reading);
  return [
    ...(reading.parser ? [`parser: ${formatParser(reading)}`] : []),
    `${division.divided ? 'divided' : 'not divided'}: ${division.message}`,
    ...components.flatMap(describe),
    ...(total ? [`all replicas request: ${formatResources(total)}`] : []),
    ...(reading.component && podsPerReplica(reading.component) > 1
      ? [
          `the inventory carries its largest pod: ${formatResources(reading.entry.replicaRequirements.resources.requests)}`,
        ]
      : []),
    ...reading.followers.map(({ path }) => `follows the count: ${formatPath(path)}`),
    ...notes.map((note) => `note: ${note}`),
  ];
}

function explainFeed({ feed, reading }: FeedOutcome, cautions: string[] = []): string {
  const lines = reading
    ? explainReading(reading)
    : ['not divided: every cluster gets the whole chart'];
  return [
    describeFeed(feed),
    ...indent([...lines, ...cautions.map((caution) => `caution: ${caution}`)]),
  ]
    .map(printable)
    .join('\n');
}

function explainSubscription(
  outcomes: FeedOutcome[],
  { subscription, assessment, assumption }: Preview,
): string[] {
  const { shares, warnings, decision } = assessment;
  const cautions = new Map(shares.map((one) => [describeFeed(one.outcome.feed), one.cautions]));
  const lines = [
    ...(decision?.reasons ?? []).map(({ message }) => message),
    ...warnings.map(({ message }) => `warning: ${message}`),
    ...(assumption ? [assumption] : []),
  ];
  const whole = [`Subscription ${formatKey(subscription.metadata)}`, ...indent(lines)];
  return [
    ...outcomes.map((outcome) => explainFeed(outcome, cautions.get(describeFeed(outcome.feed)))),
    ...(lines.length > 0 ? [whole.map(printable).join('\n')] : []),
  ];
}

function printParsers(outcomes: FeedOutcome[]): void {
  const documents = new Map(
    outcomes.flatMap(({ reading }) =>
      reading?.document ? [[reading.document.metadata.name, reading.document] as const] : [],
    ),
  );
  if (documents.size === 0)
    console.error(
      'No workload here is read by a WorkloadParser. To infer one, add the CRD to the input.',
    );
  process.stdout.write([...documents.values()].map(toYaml).join('---\n'));
}

export async function explain(options: OfflineOptions): Promise<void> {
  const computed = await computeInventories(options);
  if (options.output === 'parser')
    return printParsers(computed.flatMap(({ outcomes }) => withParts(outcomes)));
  const sections = computed.flatMap((one) =>
    explainSubscription(withParts(one.outcomes), preview(one, options.weights)),
  );
  console.log(sections.join('\n\n'));
}
