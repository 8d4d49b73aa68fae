import { isApiError, type KubeObject } from '@stocktake/core';
import { externalResource, type Client } from '@stocktake/declarations';
import type { Hook } from './hooks.ts';

export interface LocalOptions {
  client: Client;
  /** The configurations are named `INSTANCE-local`. Default: `stocktake`. */
  instance?: string;
  /** Admit objects in these namespaces alone. Default: in all. */
  namespaces?: readonly string[];
}

const configurationOf = (kind: string) =>
  externalResource<KubeObject & { webhooks: object[] }>({
    group: 'admissionregistration.k8s.io',
    version: 'v1',
    kind,
    scope: 'Cluster',
  });

const configurations = [
  { type: 'mutate', resource: configurationOf('MutatingWebhookConfiguration') },
  { type: 'validate', resource: configurationOf('ValidatingWebhookConfiguration') },
];

interface Endpoint {
  origin: string;
  caCertificate: string;
}

function webhookOf(hook: Hook, endpoint: Endpoint, namespaces: readonly string[] = []): object {
  const { group, version, plural } = hook.controller.for.resource;
  const watched = { key: 'kubernetes.io/metadata.name', operator: 'In', values: namespaces };
  return {
    name: `${hook.controller.name}.${hook.type}.stocktake.dev`,
    admissionReviewVersions: ['v1'],
    sideEffects: 'None',
    // A process that is killed cannot unregister, and must not leave every write blocked.
    failurePolicy: 'Ignore',
    clientConfig: {
      url: endpoint.origin + hook.path,
      caBundle: Buffer.from(endpoint.caCertificate).toString('base64'),
    },
    namespaceSelector: namespaces.length > 0 ? { matchExpressions: [watched] } : undefined,
    rules: [
      {
        apiGroups: [group],
        apiVersions: [version],
        resources: [plural],
        operations: ['CREATE', 'UPDATE'],
      },
    ],
  };
}

/** Points the API server at this process. Returns the way to undo that. */
export async function register(
  hooks: Hook[],
  endpoint: Endpoint,
  { client, instance = 'stocktake', namespaces }: LocalOptions,
): Promise<() => Promise<void>> {
  const name = `${instance}-local`;
  const removals: (() => Promise<unknown>)[] = [];
  const unregister = async () => void (await Promise.all(removals.map((remove) => remove())));
  try {
    for (const { type, resource } of configurations) {
      const webhooks = hooks
        .filter((hook) => hook.type === type)
        .map((hook) => webhookOf(hook, endpoint, namespaces));
      if (webhooks.length === 0) continue;
      const { metadata } = await client(resource).apply({ metadata: { name }, webhooks });
      const { uid, resourceVersion } = metadata;
      removals.push(() =>
        client(resource)
          .delete({ name }, { uid, resourceVersion })
          .catch((error) => {
            // A conflict means that a newer process has taken the registration over.
            if (!isApiError(error, 409)) throw error;
          }),
      );
    }
  } catch (error) {
    await unregister().catch(() => undefined);
    throw error;
  }
  return unregister;
}
