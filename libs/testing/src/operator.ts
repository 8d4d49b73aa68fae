import { resolve } from 'node:path';
import {
  LOOPBACK,
  parseObjects,
  runCli,
  startStocktake,
  type Cluster,
  type KubeObject,
  type RedisServer,
  type StocktakeProcess,
} from '@stocktake/control-plane';

/** The instance's name, and the namespace of its accounts and its Lease. */
export const INSTANCE = 'stocktake-test';
const ROLES = ['watcher', 'worker', 'status-writer', 'webhook'];

export interface OperatorOptions {
  /** The file, or files, that export your resources, controllers and hooks. */
  module: string | string[];
  /** More flags for every role. */
  args?: string[];
  env?: Record<string, string>;
  /** How many worker processes to run. Default: 1. */
  workers?: number;
}

const moduleFlags = ({ module }: OperatorOptions) =>
  [module].flat().flatMap((file) => ['--module', resolve(file)]);

async function generate(args: string[], options: OperatorOptions): Promise<KubeObject[]> {
  const { exitCode, stdout, stderr } = await runCli(
    ['generate', ...args, ...moduleFlags(options)],
    { cwd: process.cwd(), env: options.env },
  );
  if (exitCode === 0) return parseObjects(stdout);
  throw new Error(stderr);
}

export const crdsOf = (options: OperatorOptions) => generate(['crds'], options);

/** The generated RBAC, and the right to register the webhook, which the chart would do. */
export async function accountsOf(options: OperatorOptions): Promise<KubeObject[]> {
  const apiVersion = 'rbac.authorization.k8s.io/v1';
  const metadata = { name: `${INSTANCE}-registration` };
  const rule = (group: string, resources: string[]) => ({
    apiGroups: [group],
    resources,
    verbs: ['get', 'create', 'patch', 'delete'],
  });
  return [
    ...(await generate(['rbac', '--instance', INSTANCE, '--install-namespace', INSTANCE], options)),
    {
      apiVersion,
      kind: 'ClusterRole',
      metadata,
      rules: [
        rule('admissionregistration.k8s.io', [
          'mutatingwebhookconfigurations',
          'validatingwebhookconfigurations',
        ]),
        rule('apiextensions.k8s.io', ['customresourcedefinitions']),
      ],
    },
    {
      apiVersion,
      kind: 'ClusterRoleBinding',
      metadata,
      roleRef: { apiGroup: 'rbac.authorization.k8s.io', kind: 'ClusterRole', ...metadata },
      subjects: [{ kind: 'ServiceAccount', name: `${INSTANCE}-webhook`, namespace: INSTANCE }],
    },
  ];
}

/** Each role in a process of its own, under its own account. */
export class Operator {
  readonly processes: StocktakeProcess[] = [];

  constructor(
    private readonly cluster: Cluster,
    private readonly redis: RedisServer,
    private readonly options: OperatorOptions,
  ) {}

  get running(): StocktakeProcess[] {
    return this.processes.filter(({ daemon }) => daemon.running);
  }

  async start(roles = ROLES): Promise<void> {
    const copies = (role: string) =>
      Array<string>(role === 'worker' ? (this.options.workers ?? 1) : 1).fill(role);
    await Promise.all(roles.flatMap(copies).map((role) => this.#startRole(role)));
  }

  async crashWorkers(): Promise<void> {
    const workers = this.running.filter(({ daemon }) => daemon.name.endsWith('worker'));
    await Promise.all(workers.map((worker) => worker.stop('SIGKILL')));
    await this.start(['worker']);
  }

  /** Every object is reconciled again. The webhook stays, so that its registration has no gap. */
  async restart(): Promise<void> {
    const isWebhook = ({ daemon }: StocktakeProcess) => daemon.name.endsWith('webhook');
    await Promise.all(this.running.filter((one) => !isWebhook(one)).map((one) => one.stop()));
    await this.start(ROLES.filter((role) => role !== 'webhook'));
  }

  async #startRole(role: string): Promise<void> {
    const { cluster, redis, options } = this;
    const token = await cluster.serviceAccountToken(INSTANCE, `${INSTANCE}-${role}`);
    const kubeconfig = await cluster.writeKubeconfig({ token });
    const own = role === 'webhook' ? ['--local', '--webhook-address', `${LOOPBACK}:0`] : [];
    const args = [
      ...moduleFlags(options),
      '--instance',
      INSTANCE,
      '--lease-namespace',
      INSTANCE,
      ...own,
      ...(options.args ?? []),
    ];
    this.processes.push(
      await startStocktake(role, {
        cluster: { kubeconfig },
        redis,
        args,
        env: options.env,
        cwd: process.cwd(),
      }),
    );
  }
}
