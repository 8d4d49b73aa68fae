// Runs a suite of tests on kind clusters that last as long as it does.
import { say, temporaryFolder } from '../control-plane/index.ts';
import { ensureBuilt } from '../dev/build.ts';
import { handOver, onInterrupt } from '../dev/hand-over.ts';
import { ensureTools } from '../dev/setup.ts';
import type { ToolName } from '../go-tools/index.ts';
import { kindCluster } from './cluster.ts';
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

async function runOnClusters(suite: KindSuite, args: string[]): Promise<void> {
  // The shell that `--shell` opens has this, and a run in that shell uses the same clusters.
  const areKept = Boolean(process.env.E2E_KIND_FOLDER);
  if (!areKept) process.env.E2E_KIND_FOLDER = temporaryFolder('kind');
  const clusters = suite.clusters.map(kindCluster);
  // A node's container would outlive this process, so an interrupt must not end it at once.
  let isInterrupted = false;
  onInterrupt(() => (isInterrupted = true));
  try {
    for (const cluster of clusters) {
      say(`Starting the kind cluster ${cluster.name}.`);
      await cluster.ensure();
      if (isInterrupted) throw new Error('Interrupted.');
    }
    const env = await suite.setUp();
    if (isInterrupted) throw new Error('Interrupted.');
    if (args.includes('--shell')) {
      say(`The kubeconfigs are in $E2E_KIND_FOLDER. The clusters go when you leave this shell.`);
      await handOver('bash', [], { ...env, KUBECONFIG: clusters[0]?.kubeconfig });
    } else {
      const vitest = ['run', `--project=${suite.name}`, '--reporter=verbose', ...args];
      await handOver('vitest', vitest, env);
    }
  } finally {
    if (!areKept) await Promise.allSettled(clusters.map((cluster) => cluster.delete()));
  }
}

/** Uses the machine's Docker if one answers, and otherwise the lab's. The arguments are Vitest's. */
export async function runKindSuite(suite: KindSuite, args: string[]): Promise<void> {
  const hasDocker = dockerAnswers();
  const obstacle = hasDocker ? undefined : await labObstacle();
  if (obstacle) {
    console.error(`The ${suite.name} suite was not run: no Docker answers, and ${obstacle}.`);
    process.exitCode = NOT_RUN;
    return;
  }
  // These come first, since nothing can be downloaded in the lab.
  await ensureBuilt({ types: true });
  await ensureTools(['kind', ...suite.tools]);
  if (hasDocker) return runOnClusters(suite, args);
  await prepareLab();
  say('No Docker answers, so this runs in ../shared/lab.');
  await handOver(LAB_RUN, ['npm', 'run', `e2e:${suite.name}`, '--', ...args]);
}
