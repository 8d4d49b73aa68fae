import { setTimeout as sleep } from 'node:timers/promises';
import { Hub, NAMESPACE } from './hub.ts';
import { Report, type Figures } from './report.ts';
import { Roles } from './roles.ts';

const SAMPLES = 5;

/** Makes and deletes objects under names that never come back, which is what shows a leak. */
async function comeAndGo(hub: Hub, goesOn: () => boolean): Promise<void> {
  while (goesOn()) {
    const name = `passing-${Date.now()}`;
    const app = {
      apiVersion: 'stocktake.dev/v1alpha1',
      kind: 'App',
      metadata: { namespace: NAMESPACE, name },
    };
    const spec = { deployment: { image: 'nginx' }, expiresAt: '2999-01-01T00:00:00Z' };
    const made = [await hub.cluster.create({ ...app, spec }), ...(await hub.addSubscription(name))];
    await sleep(500);
    await Promise.all(made.map((object) => hub.cluster.delete(object)));
  }
}

/** Those that expire are mostly reminders of the last minute's deletions, so their number follows the pace. */
async function countKeys({ redis }: Roles): Promise<Figures> {
  const [, keys, expiring] =
    /keys=(\d+),expires=(\d+)/.exec(await redis.command('info', 'keyspace')) ?? [];
  return { 'Lasting keys': Number(keys) - Number(expiring), 'Expiring keys': Number(expiring) };
}

export async function soak(minutes: number): Promise<void> {
  const report = new Report('Soak');
  const hub = await Hub.start(true);
  await hub.growTo(500);
  const roles = await Roles.start(hub, []);
  for (let sample = 1; sample <= SAMPLES; sample++) {
    const endsAt = Date.now() + (minutes * 60_000) / SAMPLES;
    const goesOn = () => Date.now() < endsAt;
    await Promise.all([hub.churn(20, goesOn), comeAndGo(hub, goesOn)]);
    const memory = roles
      .usage()
      .map(([name, { residentMiB }]) => [`${name} (MiB)`, residentMiB] as const);
    report.add(`${(minutes * sample) / SAMPLES} min`, {
      ...Object.fromEntries(memory),
      ...(await countKeys(roles)),
    });
  }
  await roles.stop();
  await hub.stop();
  report.print();
}
