// Runs a suite of tests on kind clusters that last as long as it does.
import { say, temporaryFolder } from '../control-plane/index.ts';
import { ensureBuilt } from '../dev/build.ts';
import { handOver, onInterrupt } from '../dev/hand-over.ts';
import { ensureTools } from '../dev/setup.ts';
import type { ToolName } from '../go-tools/index.ts';
import { kindCluster, type KindCluster } from './cluster.ts';
import { dockerAnswers, LAB_RUN, labObstacle, prepareLab } from './lab.ts';

/** The exit code for a suite that could not start, as against one that failed. `.ci/run` reads it. */
const NOT_RUN = 77;

export interface KindSuite {
  /** Its Vitest project. Its npm script is `e2e:NAME`. */
  name: string;
  tools: ToolName[];
  clusters: string[];
  /** Fills the clusters, and gives the variables that the tests need. It can be called again. */
  setUp(): Promise<Record<string, string>>;
}

async function deleteClusters(clusters: KindCluster[]): Promise<void> {
  const remove = (cluster: KindCluster) =>
    cluster
      .delete()
      .catch(() => say(`Remove it with: kind delete cluster --name ${cluster.kindName}`));
  await Promise.all(clusters.map(remove));
}

async function runOnClusters(suite: KindSuite, args: string[]): Promise<void> {
  // The shell that `--shell` opens has this, so a run in that shell finds the clusters made.
  process.env.E2E_KIND_FOLDER ||= temporaryFolder('kind');
  const clusters = suite.clusters.map(kindCluster);
  const ours = clusters.filter((cluster) => !cluster.exists());
  // A node's container would outlive this process, so an interrupt must not end it at once.
  const interruption = new AbortController();
  onInterrupt(() => interruption.abort(new Error('Interrupted.')));
  try {
    for (const cluster of ours) {
      say(`Starting the kind cluster ${cluster.name}.`);
      await cluster.create();
      interruption.signal.throwIfAborted();
    }
    const env = await suite.setUp();
    interruption.signal.throwIfAborted();
    if (args.includes('--shell')) {
      say('The kubeconfigs are in $E2E_KIND_FOLDER. The clusters go when you leave this shell.');
      await handOver('bash', [], { ...env, KUBECONFIG: clusters[0]?.kubeconfig });
    } else {
      const vitest = ['run', `--project=${suite.name}`, '--reporter=verbose', ...args];
      await handOver('vitest', vitest, env);
    }
  } finally {
    await deleteClusters(ours);
  }
}

function reportNotRun({ name }: KindSuite, why: string): void {
  console.error(`The ${name} suite was not run: ${why}.`);
  process.exitCode = NOT_RUN;
}

/** Uses the machine's Docker if one answers, and otherwise the lab's. The arguments are Vitest's. */
export async function runKindSuite(suite: KindSuite, args: string[]): Promise<void> {
  if (process.platform !== 'linux')
    return reportNotRun(suite, "it makes images of this machine's programs, so it needs Linux");
  const hasDocker = dockerAnswers();
  const obstacle = hasDocker ? undefined : await labObstacle();
  if (obstacle) return reportNotRun(suite, `no Docker answers, and ${obstacle}`);

  // These come first, since nothing can be downloaded in the lab.
  await ensureBuilt({ types: true });
  await ensureTools(['kind', ...suite.tools]);
  if (hasDocker) return runOnClusters(suite, args);
  await prepareLab();
  say('No Docker answers, so this runs in ../shared/lab.');
  // An interrupt kills all in the lab at once, so its files are ours to remove.
  const env = { TMPDIR: temporaryFolder('lab') };
  await handOver(LAB_RUN, ['npm', 'run', `e2e:${suite.name}`, '--', ...args], env);
}
