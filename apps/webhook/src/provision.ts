import { sleep, type KubeObject } from '@stocktake/core';
import {
  CustomResourceDefinition,
  MutatingWebhookConfiguration,
  Secret,
  ValidatingWebhookConfiguration,
  type Client,
  type Resource,
} from '@stocktake/declarations';
import { selfSignedCertificate } from './self-signed.ts';

export interface CertificatePlan {
  secret: string;
  host: string;
  /** A new one replaces the certificate. */
  revision: string;
  /** The objects that hold a `caBundle`. */
  mutating: string[];
  validating: string[];
  converting: string[];
}

const DAYS = 3650;
const WAIT_SECONDS = 120;
const encode = (text: string) => Buffer.from(text).toString('base64');
const decode = (text = '') => Buffer.from(text, 'base64').toString();

/** The chart's objects are applied in no promised order. */
export async function onceCreated<T extends KubeObject>(
  client: Client,
  resource: Resource<T>,
  name: string,
): Promise<T> {
  for (let second = 0; second < WAIT_SECONDS; second++, await sleep(1000)) {
    const found = await client(resource).get({ name });
    if (found) return found;
  }
  throw new Error(
    `${resource.kind} ${name} does not exist: apply everything that the chart renders`,
  );
}

async function trust(client: Client, plan: CertificatePlan, value: string): Promise<void> {
  const set = (path: string) => ({
    op: 'add' as const,
    path: `${path}/clientConfig/caBundle`,
    value,
  });
  const configurations: [Resource<KubeObject & { webhooks?: unknown[] }>, string[]][] = [
    [MutatingWebhookConfiguration, plan.mutating],
    [ValidatingWebhookConfiguration, plan.validating],
  ];
  for (const [resource, names] of configurations) {
    for (const name of names) {
      const { webhooks = [] } = await onceCreated(client, resource, name);
      await client(resource).patch(
        { name },
        webhooks.map((_, at) => set(`/webhooks/${at}`)),
      );
    }
  }
  for (const name of plan.converting) {
    await onceCreated(client, CustomResourceDefinition, name);
    await client(CustomResourceDefinition).patch({ name }, [set('/spec/conversion/webhook')]);
  }
}

/** The API server trusts a new certificate, beside the one before it, before any pod has it. */
export async function provisionCertificate(client: Client, plan: CertificatePlan): Promise<void> {
  const { metadata, data = {} } = await onceCreated(client, Secret, plan.secret);
  const annotations = { 'stocktake.dev/host': plan.host, 'stocktake.dev/revision': plan.revision };
  const isCurrent = Object.entries(annotations).every(
    ([key, value]) => (metadata.annotations?.[key] ?? '') === value,
  );
  if (isCurrent && data['ca.crt']) return trust(client, plan, data['ca.crt']);
  const { cert, key } = await selfSignedCertificate(plan.host, DAYS);
  const [earlier = ''] = /-----BEGIN[^]+?END CERTIFICATE-----/.exec(decode(data['ca.crt'])) ?? [];
  const bundle = encode(`${cert}\n${earlier}`);
  await trust(client, plan, bundle);
  await client(Secret).patch(metadata, {
    metadata: { annotations, resourceVersion: metadata.resourceVersion },
    data: { 'ca.crt': bundle, 'tls.crt': encode(cert), 'tls.key': encode(key) },
  });
}
