import { randomBytes } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { CustomResourceDefinition, Secret } from '@stocktake/declarations';
import { createClient, KubeApi, type ConnectOptions } from '@stocktake/kube';
import { loadProvisioner } from '@stocktake/webhook';

const { onceCreated, provisionCertificate } = await loadProvisioner();

/** What the chart could not do while it was rendered. */
interface Plan {
  /** Those that another release, or none, installed. */
  crds?: CustomResourceDefinition[];
  redisSecret?: string;
  certificate?: Parameters<typeof provisionCertificate>[1];
}

export async function provision(file: string, options: ConnectOptions): Promise<void> {
  const { crds = [], redisSecret, certificate } = JSON.parse(await readFile(file, 'utf8')) as Plan;
  const api = await KubeApi.connect(options);
  const client = createClient(api, 'stocktake-provision');
  try {
    // As Helm, whose next upgrade would otherwise conflict with us.
    for (const crd of crds)
      await client(CustomResourceDefinition).apply(crd, { fieldManager: 'helm' });
    const secret = redisSecret && (await onceCreated(client, Secret, redisSecret));
    if (secret && !secret.data?.password) {
      const password = randomBytes(24).toString('hex');
      await client(Secret).patch(secret.metadata, {
        metadata: { resourceVersion: secret.metadata.resourceVersion },
        stringData: { password, 'redis.conf': `requirepass "${password}"\n` },
      });
    }
    if (certificate) await provisionCertificate(client, certificate);
  } finally {
    await api.transport.close();
  }
  console.log(
    JSON.stringify({ level: 'info', time: new Date().toISOString(), msg: 'provisioned' }),
  );
}
