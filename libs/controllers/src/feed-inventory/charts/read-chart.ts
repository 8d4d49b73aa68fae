import type { Credentials } from '@stocktake/charts';
import { digest, formatKey, mergePatched, sleep } from '@stocktake/core';
import { Secret, type Reader } from '@stocktake/declarations';
import { parsePatch } from '@stocktake/files';
import { listed, recordAt, textAt } from '@stocktake/placement';
import { Globalization, HelmChart, type Feed } from '@stocktake/types';
import type { FeedOutcome } from '../feed-reader.ts';
import type { Originals, ReadStored } from '../overrides/originals.ts';
import { helmCharts } from '../sources/helm-charts.ts';
import type { Sources } from '../sources/index.ts';
import { REFRESH_MS, RETRY_MS, type ChartLibrary, type Order, type Study } from './library.ts';
import { parseValuePaths, withOverride } from './values.ts';

export interface ChartReading {
  library: ChartLibrary;
  /** Whether charts may be fetched from where their HelmCharts say. */
  mayFetch: boolean;
  /** By the HelmChart's name: a folder or archive to read instead. */
  local?: ReadonlyMap<string, string>;
  /** A person is waiting at a terminal, and may see Helm's own words. */
  isInteractive?: boolean;
}

interface Setting {
  charts: ChartReading;
  sources: Sources;
  context: Reader;
  originals: Originals;
  readStored: ReadStored;
  isShared: boolean;
}

/** A slower render goes on without holding a worker's place, and the key comes back for it. */
const WAIT_MS = 3000;
const POLL_MS = 1000;
const EXACT_VERSION = /^v?\d+\.\d+\.\d+([-+][\w.+-]+)?$/;

/** The HelmChart and its values as every cluster gets them, or the fault in a Globalization. */
async function globalized(feed: Feed, stored: HelmChart, { originals, readStored }: Setting) {
  const { general } = await originals.globalizationsOf(feed);
  const found = await Promise.all(
    general.map(({ metadata }) => readStored(Globalization, metadata)),
  );
  let [chart, values]: unknown[] = [stored, {}];
  for (const { metadata, spec } of found.flatMap((one) => one ?? [])) {
    try {
      const { overrides = [] } = spec;
      const ofChart = overrides.filter(({ overrideChart }) => overrideChart);
      chart = ofChart.reduce((all, { value }) => mergePatched(all, parsePatch(value) ?? {}), chart);
      values = overrides.reduce(withOverride, values);
    } catch {
      // The error could quote the override.
      return `spec.overrides of Globalization ${metadata.name} cannot be applied; correct them`;
    }
  }
  return { spec: recordAt(chart, 'spec'), values };
}

/** As Clusternet reads it. A string is the fault. */
async function credentialsOf(
  spec: unknown,
  { namespace }: Feed,
  readStored: ReadStored,
): Promise<Credentials | string | undefined> {
  const name = textAt(spec, 'chartPullSecret', 'name');
  if (!name) return undefined;
  const key = { name, namespace: textAt(spec, 'chartPullSecret', 'namespace') || namespace };
  const secret = await readStored(Secret, key);
  const [username, password] = ['username', 'password'].map((field) => {
    const encoded = secret?.data?.[field];
    return encoded === undefined
      ? secret?.stringData?.[field]
      : Buffer.from(encoded, 'base64').toString();
  });
  return username !== undefined && password !== undefined
    ? { username, password }
    : `spec.chartPullSecret: there is no Secret ${formatKey(key)} with a username and a password; create it`;
}

async function inTime({
  startedAt,
  result,
}: ReturnType<ChartLibrary['get']>): Promise<Study | void> {
  const done = new AbortController();
  return Promise.race([
    result,
    sleep(Math.max(0, startedAt + WAIT_MS - Date.now()), done.signal),
  ]).finally(() => done.abort());
}

async function studyOf(feed: Feed, stored: HelmChart, setting: Setting) {
  const { charts, context, sources, readStored, isShared } = setting;
  const [asGiven, cached, workloadParsers] = await Promise.all([
    globalized(feed, stored, setting),
    context.get(helmCharts, stored.metadata),
    context.list(sources.workloadParsers),
  ]);
  if (typeof asGiven === 'string') return { study: { fault: asGiven }, isPinned: true };
  const { spec, values } = asGiven;
  const { divide, countValues } = cached ?? {};
  const text = (field: string) => textAt(spec, field) ?? '';
  const namespace = text('targetNamespace');
  const order = async (): Promise<Order | Study> => {
    const path = charts.local?.get(feed.name);
    const credentials = path ? undefined : await credentialsOf(spec, feed, readStored);
    if (typeof credentials === 'string') return { fault: credentials };
    const remote = {
      repo: text('repo'),
      chart: text('chart'),
      version: text('version'),
      plainHTTP: spec.plainHTTP === true,
      credentials,
    };
    return {
      source: path ? { path } : remote,
      release: {
        name: feed.name,
        namespace,
        skipCRDs: spec.skipCRDs === true,
        disableHooks: spec.disableHooks === true,
      },
      values,
      hints: parseValuePaths(countValues),
      setting: {
        chart: { feed, waits: spec.wait === true },
        namespace,
        divide,
        isShared,
        parsers: { registry: sources.registry, workloadParsers },
      },
    };
  };
  const key = digest([
    feed,
    spec,
    values,
    divide,
    countValues,
    isShared,
    workloadParsers.map((one) => one.spec),
  ]);
  const isPinned = EXACT_VERSION.test(text('version'));
  const entry = charts.library.get(key, isPinned, order);
  return { study: await (charts.isInteractive ? entry.result : inTime(entry)), isPinned };
}

/** Renders a HelmChart feed, and gives its objects as `parts`. */
export async function readChart(feed: Feed, setting: Setting): Promise<FeedOutcome> {
  const { charts, originals, readStored } = setting;
  const outcome = { feed, cautions: [] };
  if (!charts.mayFetch && !charts.local?.has(feed.name)) return outcome;
  const stored = feed.namespace ? await readStored(HelmChart, feed) : undefined;
  if (!stored)
    return {
      ...outcome,
      problem: {
        message: 'there is no such HelmChart; create it, or correct the feed',
        isMissing: true,
      },
    };
  const { study, isPinned } = await studyOf(feed, stored, setting);
  if (!study)
    return {
      ...outcome,
      rereadInMs: POLL_MS,
      problem: { message: 'it is being rendered', isPending: true },
    };
  if ('fault' in study) {
    const detail = charts.isInteractive && study.detail ? ` (${study.detail})` : '';
    return { ...outcome, rereadInMs: RETRY_MS, problem: { message: study.fault + detail } };
  }
  const { partial } = await originals.globalizationsOf(feed);
  const names = listed(partial.map(({ metadata }) => metadata.name));
  const cautions = names
    ? [
        `Globalization ${names} gives it values in only some clusters, and it is placed as it renders without them; if they change a count or add data, give them to every cluster`,
      ]
    : [];
  return {
    feed,
    cautions,
    parts: study.parts,
    manifestUid: stored.metadata.uid,
    rereadInMs: isPinned ? undefined : REFRESH_MS,
  };
}
