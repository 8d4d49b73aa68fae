import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { parseArgs } from 'node:util';
import {
  ApiError,
  cliPath,
  connect,
  Daemon,
  readObjects,
  repoPath,
  runCli,
  startCluster,
  startRedis,
  startStocktake,
  type Api,
  type Cluster,
  type StocktakeProcess,
} from '../control-plane/index.ts';
import { isReady } from '../go-tools/index.ts';
import { say } from '@stocktake/control-plane';
import { ensureBuilt } from './build.ts';
import { placeDemoApplications } from './demo-applications.ts';
import { describeInventories, type Inventory } from './inventories.ts';
import { ensureRedis } from '@stocktake/control-plane';
import { ensureTools } from './setup.ts';

const EXAMPLE = 'examples/inventory';
const ROLES = ['watcher', 'worker', 'status-writer'];
const USAGE = 'Usage: npm start -- [--once] [--kubeconfig FILE]';
const FEED_INVENTORY = { apiVersion: 'apps.clusternet.io/v1alpha1', kind: 'FeedInventory' };

function readOptions(args: string[]): { once?: boolean; kubeconfig?: string } {
  try {
    const options = { once: { type: 'boolean' }, kubeconfig: { type: 'string' } } as const;
    const { once, kubeconfig } = parseArgs({ args, options }).values;
    if (kubeconfig === undefined) return { once };
    // npm runs scripts in the root of the checkout, wherever it was called from.
    const path = resolve(process.env.INIT_CWD ?? '', kubeconfig);
    if (!kubeconfig || !existsSync(path)) throw new Error(`--kubeconfig: ${path}: no such file`);
    return { once, kubeconfig: path };
  } catch (error) {
    console.error(`${(error as Error).message}\n${USAGE}`);
    return process.exit(2);
  }
}

async function startLocalCluster(): Promise<Cluster> {
  await ensureTools(['kube-apiserver', 'etcd']);
  const controllerManager = await isReady('kube-controller-manager');
  say('Starting etcd and kube-apiserver on loopback.');
  if (!controllerManager)
    say('Nothing collects garbage there until "npm test" has built kube-controller-manager.');
  return startCluster({ crds: ['stocktake', 'clusternet'], controllerManager });
}

/** Applies the example, and waits for the pipeline to answer with an inventory. */
async function applyExample(cluster: Cluster): Promise<void> {
  say(`Applying ${EXAMPLE}.`);
  for (const object of await readObjects(repoPath(EXAMPLE))) await cluster.apply(object);
  const deadline = Date.now() + 120_000;
  while ((await cluster.list(FEED_INVENTORY)).length === 0) {
    if (Date.now() > deadline) throw new Error('No FeedInventory appeared within two minutes.');
    await sleep(100);
  }
}

/** Gives the pipeline a while to work through what the cluster already holds. */
async function waitUntilQuiet(apps: StocktakeProcess[]): Promise<void> {
  const total = async (name: string) =>
    (await Promise.all(apps.map((app) => app.metric(name)))).reduce((sum, part) => sum + part);
  let before = -1;
  for (let second = 0; second < 60; second += 2) {
    await sleep(2000);
    const runs = await total('controller_runtime_reconcile_total');
    if (runs === before && (await total('workqueue_depth')) === 0) return;
    before = runs;
  }
}

async function printInventories(api: Api): Promise<void> {
  try {
    const inventories = await api.list<Inventory>(FEED_INVENTORY);
    console.log(`\nWhat the cluster holds:\n\n${describeInventories(inventories)}`);
  } catch (error) {
    if (!(error instanceof ApiError && error.status === 404)) throw error;
    console.log("\nThe cluster lacks Clusternet's CRDs. The controller starts when they arrive.");
  }
}

/** Gives the flags that pick the pretend applications. */
async function showPretendPlacement(cluster: Cluster): Promise<string[]> {
  const flags = ['--namespace', await placeDemoApplications(cluster)];
  const { stdout } = await runCli(['placement', 'storefront', ...flags], { cluster, reject: true });
  console.log(`\nA placement over three pretend clusters:\n\n${stdout}`);
  return flags;
}

async function addressOf(dashboard: Daemon): Promise<string | undefined> {
  const find = () => /^The dashboard is at .*/m.exec(dashboard.tail())?.[0];
  await dashboard.waitUntil(() => find() !== undefined);
  return find();
}

function showProblem(line: string): void {
  if (!line.startsWith('{') || /"level":("(warn|error|fatal)"|[4-6]0)/.test(line)) say(line);
}

async function checkReachable(kubeconfig: string): Promise<Api> {
  try {
    const api = await connect(kubeconfig);
    await api.request('GET', '/api');
    return api;
  } catch (cause) {
    throw new Error(`--kubeconfig ${kubeconfig}: ${(cause as Error).message}`, { cause });
  }
}

/** `npm start`. Until `onInterrupt` is given a handler, an interrupt ends everything at once. */
export async function start(
  args: string[],
  onInterrupt: (handler: () => void) => void,
): Promise<void> {
  const options = readOptions(args);
  await ensureBuilt();
  const { stdout } = await runCli(['inventory', '-f', EXAMPLE], { reject: true });
  console.log(`The inventory of ${EXAMPLE}, computed offline:\n\n${stdout}\n`);

  await ensureRedis();
  const local = options.kubeconfig ? undefined : await startLocalCluster();
  const kubeconfig = local?.kubeconfig ?? options.kubeconfig ?? '';
  const api = local ?? (await checkReachable(kubeconfig));
  say(`Starting Redis and the three apps: ${ROLES.join(', ')}.`);
  const redis = await startRedis();
  const apps = await Promise.all(
    ROLES.map((role) =>
      startStocktake(role, {
        cluster: { kubeconfig },
        redis,
        // The user's own settings, such as OTEL_*, and what a credential plugin needs.
        env: { ...process.env, STOCKTAKE_HEALTH_ADDRESS: '127.0.0.1:0' },
        onLine: showProblem,
      }),
    ),
  );
  const ended = new Promise<StocktakeProcess | void>((done) => {
    onInterrupt(() => done());
    for (const app of apps) void app.exited.then(() => done(app));
  });

  let dashboard: Daemon | undefined;
  const show = async () => {
    await (local ? applyExample(local) : waitUntilQuiet(apps));
    await printInventories(api);
    const flags = [
      `--kubeconfig=${kubeconfig}`,
      `--redis-url=${redis.url}`,
      ...(local ? await showPretendPlacement(local) : []),
    ];
    dashboard = new Daemon('stocktake dashboard', [
      process.execPath,
      cliPath(),
      'dashboard',
      ...flags,
    ]);
    // A cluster that lacks Clusternet's CRDs has no page.
    const address = await addressOf(dashboard).catch(
      () => `There is no dashboard: ${dashboard?.tail(1)}`,
    );
    const kubectl = local ? repoPath('tools', 'kubectl') : 'kubectl';
    console.log(`\nTo look for yourself${options.once ? ', run without --once and then' : ''}:\n`);
    console.log(`  ${kubectl} --kubeconfig ${kubeconfig} get feedinventories -A -o yaml\n`);
    console.log(`${address}\n`);
    if (options.once) return;
    console.log(`Redis is at ${redis.url}. Press Ctrl-C to stop everything.`);
    return ended;
  };
  try {
    const failed = await Promise.race([show(), ended]);
    if (failed) throw new Error(`${failed.daemon.name} exited:\n${failed.daemon.tail()}`);
  } finally {
    say('Stopping.');
    // The apps go first, so that the watcher can still give up its Lease.
    await Promise.all([...apps.map((app) => app.stop()), dashboard?.stop()]);
    await Promise.all([redis.stop(), local?.stop() ?? api.close()]);
  }
}
