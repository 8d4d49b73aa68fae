import { identityOfManifest, manifestLabels } from '@stocktake/controllers';
import { isRecord, jsonEqual, type KubeObject } from '@stocktake/core';
import type { FieldPath, FileObject } from '@stocktake/files';
import { describeFeed, SHARE_ANNOTATION } from '@stocktake/placement';
import {
  Globalization,
  HelmChart,
  Localization,
  ManagedCluster,
  Manifest,
  Subscription,
  WorkloadParser,
  type Feed,
} from '@stocktake/types';
import { withDefaults } from './defaults.ts';
import type { OfflineOptions } from './options.ts';

/** Where a workload stands in the files. */
export interface Origin {
  input: FileObject;
  /** The way from the top of the document to the workload. */
  path: FieldPath;
  feed: Feed;
  template: unknown;
}

const IMPLIED_NAME = 'inventory';

function isCrd({ apiVersion, kind }: KubeObject): boolean {
  return kind === 'CustomResourceDefinition' && apiVersion.startsWith('apiextensions.k8s.io/');
}

function feedOf({ apiVersion, kind, metadata: { namespace, name } }: KubeObject): Feed {
  return { apiVersion, kind, ...(namespace && { namespace }), name };
}

function feedOfManifest(input: FileObject, manifest: Manifest): Feed {
  const identity = identityOfManifest(manifest);
  if (identity) {
    const { group, version, kind, namespace, name } = identity;
    return feedOf({
      apiVersion: group ? `${group}/${version}` : version,
      kind,
      metadata: { namespace, name },
    });
  }
  const { apiVersion, kind, metadata } = isRecord(manifest.template)
    ? manifest.template
    : ({} as Record<string, unknown>);
  if (
    [apiVersion, kind, isRecord(metadata) && metadata.name].every(
      (part) => typeof part === 'string',
    )
  ) {
    return feedOf({ apiVersion, kind, metadata } as KubeObject);
  }
  throw input.errorAt(
    ['template'],
    'it needs an object with apiVersion, kind and metadata.name; add them',
  );
}

function originOf(input: FileObject): Origin {
  const { object } = input;
  return Manifest.is(object)
    ? { input, path: ['template'], feed: feedOfManifest(input, object), template: object.template }
    : { input, path: [], feed: feedOf(object), template: object };
}

/** They steer the hub, and are never a feed. */
const STEERING = [WorkloadParser, Globalization, Localization, ManagedCluster];

/** What a Clusternet hub would hold once the files were applied to it. */
export class Hub {
  readonly subscriptions: { subscription: KubeObject; input?: FileObject }[];
  /** By the name of the Manifest, which is the feed's description. */
  readonly origins = new Map<string, Origin>();
  readonly #settings: KubeObject[] = [];

  constructor(
    inputs: readonly FileObject[],
    private readonly options: OfflineOptions,
  ) {
    const stated = inputs.filter(({ object }) => Subscription.is(object));
    const impliedFeeds: Feed[] = [];
    for (const input of inputs.filter(({ object }) => !Subscription.is(object))) {
      const origin = originOf(input);
      this.#store(origin);
      if (isCrd(input.object))
        this.#settings.push({ ...input.object, apiVersion: 'apiextensions.k8s.io/v1' });
      else if (STEERING.some((kind) => kind.is(input.object))) this.#settings.push(input.object);
      else impliedFeeds.push(origin.feed);
      if (HelmChart.is(input.object)) this.#settings.push(input.object);
    }
    this.subscriptions = stated.map((input) => ({
      input,
      subscription: this.#admit(input.object as Subscription),
    }));
    if (stated.length > 0) return;
    const spec = { schedulingStrategy: 'Dividing' as const, feeds: impliedFeeds };
    this.subscriptions.push({
      subscription: this.#asAsked(Subscription.build({ metadata: { name: IMPLIED_NAME }, spec })),
    });
  }

  get objects(): KubeObject[] {
    const crds = this.#settings.filter(isCrd);
    const manifests = [...this.origins].map(([name, { feed, template, input }]) => ({
      ...Manifest.build({
        metadata: { name, namespace: this.options.reservedNamespace, labels: manifestLabels(feed) },
        template: {},
      }),
      // A Manifest has been through the hub already.
      template: Manifest.is(input.object) ? template : withDefaults(input.object, crds),
    }));
    return [
      ...this.#settings,
      ...manifests,
      ...this.subscriptions.map(({ subscription }) => subscription),
    ];
  }

  #store(origin: Origin): void {
    const name = describeFeed(origin.feed);
    const earlier = this.origins.get(name);
    if (earlier && !jsonEqual(earlier.template, origin.template)) {
      const place = `${earlier.input.file}:${earlier.input.lineOf([])}`;
      throw origin.input.errorAt(
        ['metadata', 'name'],
        `${name} is also at ${place}, with other contents; remove or rename one`,
      );
    }
    this.origins.set(name, earlier ?? origin);
  }

  /** A file that names no namespace is taken to be applied where the feed looks for it. */
  #admit(subscription: Subscription): KubeObject {
    for (const feed of subscription.spec.feeds) {
      const homeless = this.origins.get(describeFeed({ ...feed, namespace: undefined }));
      if (homeless && !this.origins.has(describeFeed(feed))) this.#store({ ...homeless, feed });
    }
    return this.#asAsked(subscription);
  }

  /** With the flags applied. A status in a file describes some earlier run, so it is dropped. */
  #asAsked({
    status,
    metadata,
    spec,
    ...type
  }: KubeObject & { spec?: object; status?: object }): KubeObject {
    const { share, scheduler } = this.options;
    const annotations = share
      ? { ...metadata.annotations, [SHARE_ANNOTATION]: 'true' }
      : metadata.annotations;
    const asked = {
      ...type,
      metadata: { namespace: 'default', ...metadata, annotations },
      spec: { ...spec, ...(scheduler && { schedulerName: scheduler }) },
    };
    return asked;
  }
}
