import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { randomUUID } from 'node:crypto';
import { execa } from 'execa';
import { describe, expect, it, onTestFinished } from 'vitest';
import { cliPath, Daemon, readObjects, repoPath, startCluster } from '../support/index.ts';

const storefront = /shop\/shop +Deployment storefront +6 +cpu=600m memory=320Mi +\/spec\/replicas/;

/** Every process that it starts inherits the mark, by which survivors are found. */
function npmStart(...args) {
  const mark = randomUUID();
  const npm = new Daemon('npm start', ['npm', 'start', '--', ...args], {
    cwd: repoPath(),
    env: { ...process.env, STOCKTAKE_BIN: cliPath(), NPM_START_MARK: mark },
    orphanSignal: 'TERM',
  });
  onTestFinished(async () => void (await npm.stop()));
  return { npm, output: () => npm.tail(200), processes: () => processesMarked(mark) };
}

function processesMarked(mark) {
  const read = (pid, file) => {
    try {
      return readFileSync(`/proc/${pid}/${file}`, 'utf8');
    } catch {
      return '';
    }
  };
  return (existsSync('/proc') ? readdirSync('/proc') : [])
    .filter((pid) => /^\d+$/.test(pid) && read(pid, 'environ').includes(mark))
    .map((pid) => read(pid, 'cmdline').replaceAll('\0', ' '));
}

describe('npm start', { timeout: 300_000 }, () => {
  it('prints the inventory offline and then from the cluster, and exits with --once', async () => {
    const { npm, output, processes } = npmStart('--once');
    expect(await npm.exited, output()).toEqual({ code: 0, signal: null });
    const [offline, live] = output().split('What the cluster holds');
    expect(offline).toMatch(/computed offline.*storefront.*600m.*Starting etcd/s);
    expect(live).toMatch(storefront);
    expect(live).toMatch(/pretend\/web +12 +3 +3 +6 +-\n +ready +2 +3 +6/);
    expect(live).not.toContain('Warning');
    expect(processes()).toEqual([]);
  });

  it('stays up for kubectl, and leaves nothing behind on Ctrl-C', async () => {
    const { npm, output, processes } = npmStart();
    await npm.waitUntil(() => output().includes('Ctrl-C'));
    const [kubectl, ...args] = /^ +(\S*kubectl .*)$/m.exec(output())[1].split(' ');
    expect((await execa(kubectl, args)).stdout).toContain('desiredReplicas: 6');
    const page = await fetch(/dashboard is at (\S+)/.exec(output())[1]);
    expect(await page.text()).toContain('storefront');
    if (process.platform === 'linux') {
      expect(processes().join('\n')).toMatch(/^(?=.*kube-apiserver)(?=.* status-writer )/s);
    }

    // A terminal sends the signal to the whole foreground group.
    process.kill(-npm.pid, 'SIGINT');
    await npm.exited;
    await expect.poll(processes).toEqual([]);
    expect(existsSync(args[1])).toBe(false);
  });

  it('uses the cluster of --kubeconfig, and applies nothing to it', async () => {
    const cluster = await startCluster({ crds: ['clusternet'] });
    onTestFinished(() => cluster.stop());
    for (const object of await readObjects(repoPath('examples/inventory'))) {
      if (object.kind === 'Subscription') object.metadata.name = 'mine';
      await cluster.apply(object);
    }
    const notOurs = ['namespaces', 'manifests', 'subscriptions', 'customresourcedefinitions'];
    const before = await cluster.writeCounts(notOurs);

    const { npm, output } = npmStart('--once', '--kubeconfig', cluster.kubeconfig);
    expect(await npm.exited, output()).toEqual({ code: 0, signal: null });
    expect(output()).toMatch(/shop\/mine +Deployment storefront +6/);
    expect(await cluster.writeCounts(notOurs)).toEqual(before);
  });

  it.each([
    [['--kubeconfig', 'no-such-file'], /no-such-file: no such file/],
    [['--onec'], /--onec.*Usage: npm start/s],
  ])('refuses %j before it starts anything', async (args, message) => {
    const { npm, output } = npmStart(...args);
    expect((await npm.exited).code).toBe(2);
    expect(output()).toMatch(message);
  });
});
