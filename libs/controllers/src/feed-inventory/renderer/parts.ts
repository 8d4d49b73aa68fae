import type { Rendered } from '@stocktake/charts';
import type { KubeObject } from '@stocktake/core';
import { DIVIDE_ANNOTATION, type ReadOptions } from '@stocktake/parsers';
import {
  DATA_ANNOTATION,
  isTarget,
  mayHoldData,
  readCompanion,
  structureOf,
  textsOf,
  type ChartPart,
} from '@stocktake/placement';
import type { Feed } from '@stocktake/types';
import { withReading, type FeedOutcome } from '../application/feed-reader.ts';
import { identityOfFeed } from '../application/identity.ts';
import { summarize } from '../sources/manifests.ts';

/** All that the reading of a chart's objects depends on, beside the objects. */
export interface PartSetting {
  chart: Pick<ChartPart, 'feed'>;
  namespace: string;
  /** The HelmChart's annotation, which stands for those of its objects. */
  divide?: string;
  /** And its annotation of data. */
  data?: string;
  isShared: boolean;
  parsers: ReadOptions & Required<Pick<ReadOptions, 'registry'>>;
}

/** By the object's key in the render. */
export type Parts = Map<string, FeedOutcome>;

const CLUSTER_SCOPED =
  /^(Cluster(Role|RoleBinding)|Namespace|PersistentVolume|APIService|CustomResourceDefinition|CSIDriver|(Ingress|Gateway|Priority|Runtime|Storage)Class|\w+WebhookConfiguration)$/;

/** Two renders can fall in the same second, and then agree on a name that is made from the clock. */
const MAY_BE_DATED = ['Job', 'Pod', 'ConfigMap', 'Secret'];
const DATE = /(^|\D)(20\d\d[-.]?[01]\d[-.]?[0-3]\d|\d{10,})/;

function feedOf(
  { apiVersion, kind, metadata }: KubeObject,
  name: string,
  { namespace }: PartSetting,
): Feed {
  return CLUSTER_SCOPED.test(kind)
    ? { apiVersion, kind, name }
    : { apiVersion, kind, namespace: metadata.namespace || namespace, name };
}

/** What the HelmChart's annotation says of one object. A bundled database is freed only by its name. */
function wishFor(object: KubeObject, feed: Feed, divide = ''): string | undefined {
  if (divide === 'false') return divide;
  if (divide !== 'true')
    return divide.split(',').some((name) => name.trim() === object.metadata.name)
      ? 'true'
      : undefined;
  const structure = structureOf({ ...object });
  const isStore = mayHoldData(feed, structure) || structure?.hostPath !== undefined;
  return object.kind === 'Deployment' && !isStore ? divide : undefined;
}

function unread(object: KubeObject, name: string, setting: PartSetting): FeedOutcome {
  const { divide, data, chart, parsers } = setting;
  const feed = feedOf(object, name, setting);
  const wish = wishFor(object, feed, divide);
  const annotations = {
    ...(wish && { [DIVIDE_ANNOTATION]: wish }),
    // "true" is said of the chart as a whole.
    ...(data === 'false' && { [DATA_ANNOTATION]: data }),
    ...object.metadata.annotations,
  };
  const template = { ...object, metadata: { ...object.metadata, annotations } };
  const { workload, structure } = summarize(template, identityOfFeed(feed), parsers.registry);
  const companion = workload && readCompanion(workload);
  return {
    feed,
    workload,
    structure,
    companion,
    texts: textsOf(object),
    cautions: [],
    chart: { ...chart, isHook: 'helm.sh/hook' in annotations, valuePaths: {} },
  };
}

export function readPart(
  part: FeedOutcome,
  all: FeedOutcome[],
  { parsers, isShared }: PartSetting,
): FeedOutcome {
  const scaler = all.find(
    (other) =>
      other.companion?.autoscaler && isTarget(other.companion.autoscaler.target, other, part),
  );
  const findObject: ReadOptions['findObject'] = ({ kind, name }) =>
    all.find(({ feed }) => feed.kind === kind && feed.name === name)?.workload;
  const autoscale = isShared ? scaler?.companion?.autoscaler?.countFor : undefined;
  return part.workload
    ? withReading(part, part.workload, { ...parsers, findObject, autoscale })
    : part;
}

/** Reads a chart's objects as if each were a feed. A second render shows which names are random. */
export function readParts(rendered: Rendered, repeat: Rendered, setting: PartSetting): Parts {
  const found = [...rendered].map(([key, object], at) => {
    const { name } = object.metadata;
    // Every worker must come to the same name, or they would undo each other's status.
    const isDated = MAY_BE_DATED.includes(object.kind) && DATE.test(name);
    const isSteady = !isDated && repeat.get(key)?.metadata.name === name;
    const steadyName = isSteady ? name : `variously-named-${at}`;
    return [key, unread(object, steadyName, setting)] as const;
  });
  const all = found.map(([, part]) => part);
  return new Map(found.map(([key, part]) => [key, readPart(part, all, setting)]));
}
