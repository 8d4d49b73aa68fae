import {
  entryOf,
  inNamespaces,
  selectorOf,
  type Endpoint,
  type HookType,
} from '@stocktake/admission';
import { isApiError } from '@stocktake/core';
import {
  CustomResourceDefinition,
  MutatingWebhookConfiguration,
  resourceName,
  ValidatingWebhookConfiguration,
  type Client,
  type Resource,
} from '@stocktake/declarations';

export interface LocalOptions {
  client: Client;
  /** The configurations are named `INSTANCE-local`. Default: `stocktake`. */
  instance?: string;
  /** Admit objects in these namespaces alone. Default: in all. */
  namespaces?: readonly string[];
}

interface Server {
  origin: string;
  caCertificate: string;
}

type Undo = () => Promise<unknown>;

const CONFIGURATIONS = {
  mutate: MutatingWebhookConfiguration,
  validate: ValidatingWebhookConfiguration,
};

function clientConfigOf({ origin, caCertificate }: Server, path: string) {
  return { url: origin + path, caBundle: Buffer.from(caCertificate).toString('base64') };
}

function webhookOf(
  { type, hook, path }: Endpoint,
  server: Server,
  namespaces: readonly string[] = [],
) {
  const { group, version, plural, operations = ['CREATE', 'UPDATE'], ...entry } = entryOf(hook);
  return {
    name: `${hook.name}.${type}.stocktake.dev`,
    admissionReviewVersions: ['v1'],
    sideEffects: entry.sideEffects ?? 'None',
    // A process that is killed cannot unregister, and must not leave every write blocked.
    failurePolicy: 'Ignore',
    clientConfig: clientConfigOf(server, path),
    namespaceSelector: selectorOf([
      ...inNamespaces(namespaces),
      ...(entry.namespaceSelector?.matchExpressions ?? []),
    ]),
    objectSelector: entry.objectSelector,
    rules: [{ apiGroups: [group], apiVersions: [version], resources: [plural], operations }],
  };
}

async function registerHooks(
  type: HookType,
  endpoints: Endpoint[],
  server: Server,
  local: LocalOptions,
): Promise<Undo> {
  const { client, instance = 'stocktake', namespaces } = local;
  const configurations = client(CONFIGURATIONS[type]);
  const webhooks = endpoints.map((endpoint) => webhookOf(endpoint, server, namespaces));
  const { metadata } = await configurations.apply({
    metadata: { name: `${instance}-local` },
    webhooks,
  });
  return () => configurations.delete(metadata, metadata);
}

async function registerConversion(
  path: string,
  [base]: Resource[],
  server: Server,
  { client }: LocalOptions,
): Promise<Undo> {
  const crds = client(CustomResourceDefinition);
  const key = { name: base ? resourceName(base) : '' };
  const earlier = (await crds.get(key))?.spec.conversion;
  if (!earlier)
    throw new Error(
      `the CRD ${key.name} is not installed: apply what "stocktake generate crds" prints`,
    );
  const clientConfig = clientConfigOf(server, path);
  const set = (value: unknown) => ({ op: 'add' as const, path: '/spec/conversion', value });
  await crds.patch(key, [
    set({ strategy: 'Webhook', webhook: { conversionReviewVersions: ['v1'], clientConfig } }),
  ]);
  return () =>
    crds.patch(key, [
      { op: 'test', path: '/spec/conversion/webhook/clientConfig', value: clientConfig },
      set(earlier),
    ]);
}

/** Points the API server at this process. Returns the way to undo that. */
export async function register(
  { endpoints, conversions }: { endpoints: Endpoint[]; conversions: Map<string, Resource[]> },
  server: Server,
  local: LocalOptions,
): Promise<() => Promise<void>> {
  const undos: Undo[] = [];
  // A refusal means that a newer process has taken the registration over.
  const unlessTakenOver = (error: unknown) => {
    if (!isApiError(error, 409, 422)) throw error;
  };
  const unregister = async () =>
    void (await Promise.all(undos.map((undo) => undo().catch(unlessTakenOver))));
  try {
    for (const type of ['mutate', 'validate'] as const) {
      const ofType = endpoints.filter((endpoint) => endpoint.type === type);
      if (ofType.length > 0) undos.push(await registerHooks(type, ofType, server, local));
    }
    for (const [path, versions] of conversions)
      undos.push(await registerConversion(path, versions, server, local));
  } catch (error) {
    await unregister().catch(() => undefined);
    throw error;
  }
  return unregister;
}
