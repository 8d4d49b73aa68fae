import type { Credentials } from '@stocktake/charts';
import { formatKey, unlessNotFound } from '@stocktake/core';
import { Secret, type Reader } from '@stocktake/declarations';
import { listed, textAt } from '@stocktake/placement';
import { HelmChart, type Feed } from '@stocktake/types';
import type { FeedOutcome } from '../application/feed-reader.ts';
import type { Originals, ReadStored } from '../application/overrides/originals.ts';
import { helmCharts } from '../sources/helm-charts.ts';
import type { Sources } from '../sources/index.ts';
import type { CachedSubscription } from '../sources/subscriptions.ts';
import { installCautionsOf, refusalOf } from './installable.ts';
import { kubeVersionsOf, newestFirst } from './kube-versions.ts';
import type { ChartLibrary, RenderAnswer } from './library.ts';
import { RETRY_MS } from './records.ts';
import { generationsOf, renderKeyOf } from './render-key.ts';
import type { RenderRequest } from './request.ts';
import type { RenderAccess } from './store.ts';
import { parseValuePaths } from './values.ts';

export interface ChartReading {
  library: ChartLibrary;
  /** Whether charts may be fetched from where their HelmCharts say. */
  mayFetch: boolean;
  /** Use only the renders that workers have stored, and make none. */
  isReadOnly?: boolean;
  /** By the HelmChart's name: a folder or archive to read instead. */
  local?: ReadonlyMap<string, string>;
  /** Minor versions of Kubernetes, in place of those that the clusters run. */
  kubeVersions?: readonly string[];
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
  selectors: CachedSubscription['selectors'];
  renderAccess?: RenderAccess;
}

export const EXACT_VERSION = /^v?\d+\.\d+\.\d+([-+][\w.+-]+)?$/;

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

async function sourceOf(
  feed: Feed,
  spec: Record<string, unknown>,
  { charts, readStored }: Setting,
): Promise<RenderRequest['source'] | string> {
  const path = charts.local?.get(feed.name);
  if (path) return { path };
  const credentials = await credentialsOf(spec, feed, readStored);
  if (typeof credentials === 'string') return credentials;
  const [repo = '', chart = '', version = ''] = ['repo', 'chart', 'version'].map((field) =>
    textAt(spec, field),
  );
  return { repo, chart, version, plainHTTP: spec.plainHTTP === true, credentials };
}

async function versionsFor({ charts, context, sources, selectors }: Setting): Promise<string[]> {
  if (charts.kubeVersions) return newestFirst(charts.kubeVersions);
  const fleet = (await context.list(sources.clusters)).map(({ cluster }) => cluster);
  return kubeVersionsOf(fleet, selectors);
}

async function answerFor(
  feed: Feed,
  stored: HelmChart,
  setting: Setting,
): Promise<RenderAnswer & { values?: unknown }> {
  const { charts, context, sources, isShared } = setting;
  const [asGiven, cached, workloadParsers, kubeVersions] = await Promise.all([
    setting.originals.globalizedChart(feed, stored),
    context.get(helmCharts, stored.metadata),
    context.list(sources.workloadParsers),
    versionsFor(setting),
  ]);
  if (typeof asGiven === 'string') return { fault: asGiven, rereadInMs: RETRY_MS };
  const { spec, values } = asGiven;
  const { divide, data, run, countValues } = cached ?? {};
  const namespace = textAt(spec, 'targetNamespace') ?? '';
  const request = {
    release: {
      name: asGiven.releaseName,
      namespace,
      skipCRDs: spec.skipCRDs === true,
      disableHooks: spec.disableHooks === true,
    },
    values,
    hints: parseValuePaths(countValues),
    kubeVersions,
    setting: {
      chart: { feed },
      namespace,
      divide,
      data,
      run,
      isShared,
      parsers: { registry: sources.registry, workloadParsers },
    },
  };
  const generations = generationsOf([stored, ...asGiven.globalizations]);
  const { isInteractive } = charts;
  const answer = await charts.library.get({
    chart: { namespace: feed.namespace, name: feed.name, uid: stored.metadata.uid },
    access: isInteractive ? undefined : setting.renderAccess,
    key: renderKeyOf(generations, request),
    generations,
    setting: request.setting,
    isPinned: EXACT_VERSION.test(textAt(spec, 'version') ?? ''),
    isInteractive,
    isReadOnly: charts.isReadOnly,
    async request() {
      const source = await sourceOf(feed, spec, setting);
      return typeof source === 'string' ? source : { ...request, source };
    },
  });
  return isInteractive ? { ...answer, values } : answer;
}

async function unrendered(feed: Feed, cache: Reader): Promise<FeedOutcome> {
  const cached = feed.namespace ? await cache.get(helmCharts, feed) : undefined;
  const structure = cached?.data ? { data: cached.data } : undefined;
  const cautions = [...(cached?.refusal ? [cached.refusal] : []), ...(cached?.cautions ?? [])];
  return { feed, isChart: true, structure, manifestUid: cached?.metadata.uid, cautions };
}

/** Gives the cautions about the render that is in use. */
async function renderCautionsOf(
  feed: Feed,
  { fault, whyUnstored }: RenderAnswer,
  { originals }: Setting,
): Promise<string[]> {
  const { partial } = await originals.globalizationsOf(feed);
  const names = listed(partial.map(({ metadata }) => metadata.name));
  const cautions: string[] = [];
  if (names)
    cautions.push(
      `Globalization ${names} gives it values in only some clusters, and it is placed as it renders without them; if they change a count or add data, give them to every cluster`,
    );
  if (fault) cautions.push(`it is placed by an earlier render, since a new one fails: ${fault}`);
  if (whyUnstored)
    cautions.push(
      `its render is not stored, so a failover may have to wait for its repository: ${whyUnstored}`,
    );
  return cautions;
}

/** Gives a HelmChart feed, with its objects as `parts` if it may be rendered. */
export async function readChart(feed: Feed, setting: Setting): Promise<FeedOutcome> {
  const { charts, context, readStored } = setting;
  const isLocal = charts.local?.has(feed.name);
  const asCached = await unrendered(feed, context);
  if (!charts.mayFetch && !isLocal) return asCached;
  const outcome = { ...asCached, cautions: [] };
  const stored = feed.namespace ? await unlessNotFound(readStored(HelmChart, feed)) : undefined;
  if (!stored)
    return {
      ...outcome,
      problem: {
        message: 'there is no such HelmChart; create it, or correct the feed',
        isMissing: true,
      },
    };
  const refusal = isLocal ? undefined : refusalOf(stored);
  if (refusal) return { ...outcome, rereadInMs: RETRY_MS, problem: { message: refusal } };
  const answer = await answerFor(feed, stored, setting);
  const { contents, fault, rereadInMs } = answer;
  if (!contents) {
    const pending = { message: 'it is being rendered', isPending: true };
    return { ...outcome, rereadInMs, problem: fault ? { message: fault } : pending };
  }
  return {
    ...outcome,
    ...contents,
    values: answer.values,
    cautions: [
      ...(isLocal ? [] : installCautionsOf(stored)),
      ...(await renderCautionsOf(feed, answer, setting)),
    ],
    manifestUid: stored.metadata.uid,
    rereadInMs,
  };
}
