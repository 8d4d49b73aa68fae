// No pod runs here. e2e/kind/pod-streams.kind.test.ts makes a backup on kind.
import { findCondition, Pod, ServiceAccount } from 'stocktake';
import { startTestCluster } from 'stocktake/testing';
import { expect, onTestFinished, test } from 'vitest';
import { Backup } from './index.ts';

test('a pod that no node runs is tried again, and the Backup says why', async () => {
  const cluster = await startTestCluster({ module: `${import.meta.dirname}/index.ts` });
  onTestFinished(cluster.stop);
  await cluster.client(ServiceAccount).create({ metadata: { name: 'default' } });
  const metadata = { name: 'db' };
  await cluster
    .client(Pod)
    .create({ metadata, spec: { containers: [{ name: 'db', image: 'db' }] } });
  await cluster
    .client(Backup)
    .create({ metadata, spec: { pod: 'db', container: 'db', command: ['dump'] } });
  await expect
    .poll(async () => {
      const backup = await cluster.client(Backup).get(metadata);
      return [backup.status?.attempts > 1, findCondition(backup, 'Ready')];
    })
    .toMatchObject([true, { status: 'False', message: 'Unexpected server response: 400' }]);
  expect(await cluster.forbidden()).toEqual([]);
});
