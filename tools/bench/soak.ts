import { setTimeout as sleep } from 'node:timers/promises';
import { Hub, NAMESPACE } from './hub.ts';
import { Report } from './report.ts';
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
      'Keys in Redis': Number(await roles.redis.command('dbsize')),
    });
  }
  await roles.stop();
  await hub.stop();
  report.print();
}
