import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import {
  deployment,
  eventually,
  feedOf,
  inParallel,
  INVENTORY,
  manifestOf,
  subscription,
  useStage,
} from '../support/index.ts';

const stage = useStage({ roles: [], args: ['--controllers=feed-inventory'] });

test(
  'listing 1,000 Manifests of 450 KB stays under 400 MiB, also after small ones',
  { timeout: 600_000 },
  async () => {
    const { cluster, namespace } = stage;
    const data = { blob: 'x'.repeat(450_000) };
    await inParallel(600, (at) =>
      cluster.create(
        manifestOf({
          apiVersion: 'v1',
          kind: 'ConfigMap',
          metadata: { namespace, name: `a-${at}` },
        }),
      ),
    );
    await inParallel(
      1000,
      (at) =>
        cluster.create(
          manifestOf({
            apiVersion: 'v1',
            kind: 'ConfigMap',
            metadata: { namespace, name: `b-${at}` },
            data,
          }),
        ),
      4,
    );
    const web = deployment(namespace, 'web', 2);
    await cluster.create(manifestOf(web));
    const { metadata } = await cluster.create(subscription(namespace, 'web', [feedOf(web)]));

    const all = await stage.start('run');
    await eventually(cluster, { ...INVENTORY, metadata }).toBeDefined();
    const peakMiB =
      Number(/VmHWM:\s+(\d+)/.exec(readFileSync(`/proc/${all.pid}/status`, 'utf8'))[1]) / 1024;
    console.log(`Peak memory: ${Math.round(peakMiB)} MiB`);
    expect(peakMiB).toBeLessThan(400);
  },
);
