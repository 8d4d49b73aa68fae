import { describeFeed, identityOfManifest, manifestLabels } from '@stocktake/controllers';
import { isRecord, jsonEqual, type KubeObject } from '@stocktake/core';
import type { FieldPath, FileObject } from '@stocktake/files';
import { Manifest, Subscription, WorkloadParser, type Feed } from '@stocktake/types';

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

function withDefaultCount(template: unknown): unknown {
  if (!isRecord(template) || !isRecord(template.spec) || template.apiVersion !== 'apps/v1')
    return template;
  const isCounted = ['Deployment', 'ReplicaSet', 'StatefulSet'].some(
    (kind) => kind === template.kind,
  );
  return isCounted
    ? { ...template, spec: { ...template.spec, replicas: template.spec.replicas ?? 1 } }
    : template;
}

/** What a Clusternet hub would hold once the files were applied to it. */
export class Hub {
  readonly subscriptions: { subscription: KubeObject; input?: FileObject }[];
  /** By the name of the Manifest, which is the feed's description. */
  readonly origins = new Map<string, Origin>();
  readonly #lessons: KubeObject[] = [];

  constructor(
    inputs: readonly FileObject[],
    private readonly reservedNamespace: string,
    /** Whether to fill in a count as the hub does, for a preview of what lands. */
    private readonly appliesDefaults = false,
  ) {
    const stated = inputs.filter(({ object }) => Subscription.is(object));
    const impliedFeeds: Feed[] = [];
    for (const input of inputs.filter(({ object }) => !Subscription.is(object))) {
      const origin = originOf(input);
      this.#store(origin);
      if (isCrd(input.object))
        this.#lessons.push({ ...input.object, apiVersion: 'apiextensions.k8s.io/v1' });
      else if (WorkloadParser.is(input.object)) this.#lessons.push(input.object);
      else impliedFeeds.push(origin.feed);
    }
    this.subscriptions = stated.map((input) => ({
      input,
      subscription: this.#admit(input.object as Subscription),
    }));
    if (stated.length > 0) return;
    const spec = { schedulingStrategy: 'Dividing' as const, feeds: impliedFeeds };
    this.subscriptions.push({
      subscription: Subscription.build({
        metadata: { name: IMPLIED_NAME, namespace: 'default' },
        spec,
      }),
    });
  }

  get objects(): KubeObject[] {
    const manifests = [...this.origins].map(([name, { feed, template }]) => ({
      ...Manifest.build({
        metadata: { name, namespace: this.reservedNamespace, labels: manifestLabels(feed) },
        template: {},
      }),
      template: this.appliesDefaults ? withDefaultCount(template) : template,
    }));
    return [...this.#lessons, ...manifests];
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
    return { ...subscription, metadata: { namespace: 'default', ...subscription.metadata } };
  }
}
