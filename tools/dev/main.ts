// What `npm start`, `npm test` and their relatives do once the npm packages exist.
import { CONTROL_PLANE } from '../go-tools/index.ts';
import { runKindSuite } from '../kind/suite.ts';
import { ensureBuilt } from './build.ts';
import { ensureRedis } from '@stocktake/control-plane';
import { handOver, onInterrupt } from './hand-over.ts';
import { filesChosenBy, prepareTests } from './prepare-tests.ts';
import { ensureTools } from './setup.ts';
import { isIn, suitesApart, unitTestsWithGo } from './suites.ts';

const [command = '', ...args] = process.argv.slice(2);

async function prepareCluster(): Promise<void> {
  await ensureRedis();
  await ensureTools(CONTROL_PLANE);
}

/**
 * Runs the tests of some projects that `belongs` takes. The arguments are Vitest's: paths narrow the
 * choice, and `--project` replaces the projects.
 */
async function runTests(
  projects: string[],
  belongs: (file: string, isNamed: boolean) => boolean,
): Promise<void> {
  const { filter, options } = (await import('vitest/node')).parseCLI(['vitest', 'run', ...args]);
  const choice = options.project ? [] : projects.map((name) => `--project=${name}`);
  const isNamed = filter.length > 0 || options.project !== undefined;
  const files = (await filesChosenBy([...choice, ...args])).filter((file) =>
    belongs(file, isNamed),
  );
  if (files.length === 0)
    throw new Error('This suite has no such test. "npm test -- PATH" runs any test.');
  await prepareTests(files);
  // A project's own list of exclusions overrides --exclude, so the files are named.
  const flags = args.filter((arg) => !filter.includes(arg));
  await handOver('vitest', ['run', ...files, ...choice, ...flags]);
}

const commands: Record<string, () => Promise<void>> = {
  async start() {
    const { start } = await import('./start.ts');
    await start(args, onInterrupt);
  },
  test: () =>
    runTests(
      ['unit', 'e2e', 'examples'],
      (file, isNamed) => isNamed || !isIn(Object.values(suitesApart), file),
    ),
  unit: () => runTests(['unit'], (file) => !isIn(unitTestsWithGo, file)),
  ...Object.fromEntries(
    Object.entries(suitesApart).map(([name, suite]) => [
      `e2e:${name}`,
      () => runTests(['e2e'], (file) => isIn([suite], file)),
    ]),
  ),
  async chaos() {
    await ensureBuilt();
    await prepareCluster();
    await handOver('vitest', ['run', '--project=chaos', ...args]);
  },
  async clusternet() {
    (await import('../clusternet/programs.ts')).requirePrograms();
    await ensureBuilt();
    await prepareCluster();
    await handOver('vitest', ['run', '--project=clusternet', ...args]);
  },
  async 'add-ons'() {
    (await import('../add-ons/cert-manager.ts')).requireCertManager();
    await ensureBuilt();
    await prepareCluster();
    await ensureTools(['helm4', 'helm3', 'metrics-server', 'keda-operator', 'keda-adapter']);
    await (await import('../add-ons/keda.ts')).kedaCrds();
    const vitest = ['run', '--project=add-ons', '--reporter=verbose', ...args];
    if (process.env.E2E_KUBECONFIG) return handOver('vitest', vitest);
    // KEDA listens on every address, so it gets a network that has only loopback.
    const inside = ['sh', '-c', 'ip link set lo up && exec "$@"', 'sh', 'vitest', ...vitest];
    await handOver('unshare', ['--map-root-user', '--net', ...inside]);
  },
  upstream: () => handOver('vitest', ['run', '--project=upstream', ...args]),
  async bench() {
    await ensureBuilt();
    await prepareCluster();
    await handOver('tsx', ['tools/bench/bench.ts', ...args]);
  },
  package: async () => (await import('./package.ts')).makePackages(args),
  async cluster() {
    if (!process.env.E2E_KUBECONFIG)
      throw new Error(
        'Set E2E_KUBECONFIG to a throwaway cluster, and E2E_IMAGE to an image that its nodes have.',
      );
    await ensureBuilt();
    await ensureTools(['helm4']);
    const files = ['e2e/kind/lifecycle', 'e2e/kind/pod-streams', 'e2e/kind/restarts'];
    await handOver('vitest', ['run', '--project=kind', ...files, ...args]);
  },
  async kind() {
    await runKindSuite((await import('../kind/one-cluster.ts')).oneCluster, args);
  },
  async fleet() {
    (await import('../clusternet/programs.ts')).requirePrograms();
    // This fails if Clusternet's CRDs are missing, and so before any cluster is made.
    await (await import('../clusternet/objects.ts')).readClusternetCrds();
    await runKindSuite((await import('../fleet/suite.ts')).fleet, args);
  },
};

try {
  const run = commands[command];
  if (!run) throw new Error(`Name one of: ${Object.keys(commands).join(', ')}.`);
  await run();
} catch (error) {
  console.error(error instanceof Error ? error.message : error);
  process.exit(1);
}
