import type { ConnectOptions } from '@stocktake/kube';
import type { Address, LogLevel } from '@stocktake/runtime';
import type { Option } from 'commander';
import type { ControllerChoice } from '../controllers.ts';
import {
  commaList,
  divideInferredFlag,
  dnsLabel,
  flag,
  helmFlag,
  hostAndPort,
  moduleFlag,
  positiveInteger,
  positiveNumber,
  renderChartsFlag,
  reservedNamespaceFlag,
} from '../flags.ts';

export interface ClusterOptions extends ConnectOptions, ControllerChoice {
  redisUrl?: string;
  redisCaFile?: string;
  instance: string;
  leaseName?: string;
  leaseNamespace?: string;
  leaseDuration: number;
  lockDuration: number;
  concurrency: number;
  reconcileTimeout: number;
  healthAddress?: Address;
  logLevel: LogLevel;
}

export interface WebhookFlags {
  webhookAddress?: Address;
  certDir?: string;
  certDelay?: number;
  local?: boolean;
}

/** Those that say which API server to talk to. */
export function connectionFlags(): Option[] {
  return [
    flag('--kubeconfig <file>', 'default: KUBECONFIG, the in-cluster account, ~/.kube/config'),
    flag('--context <name>', "the kubeconfig's context to use"),
    flag('--master <url>', "overrides the API server's address"),
  ];
}

/** They have a heading of their own, since they mean nothing to an operator of one's own. */
function builtInControllerFlags(): Option[] {
  return [
    reservedNamespaceFlag(),
    divideInferredFlag(),
    renderChartsFlag(),
    helmFlag(),
    flag('--app-domain <domain>', "an App's Ingress host defaults to NAME under it"),
  ].map((option) => option.helpGroup('Only for the built-in controllers:'));
}

/** Every cluster command takes them all, so that one set of variables serves every role. */
export function clusterFlags(): Option[] {
  return [
    ...connectionFlags(),
    flag('-n, --namespace <name>', 'watch only this namespace (repeatable)').argParser(
      commaList(dnsLabel),
    ),
    flag(
      '--controllers <names>',
      'of feed-inventory,app,foo, or none (default: all, unless a module brings its own)',
    ).argParser(commaList()),
    moduleFlag('controllers, hooks or parsers'),
    flag('--redis-url <url>', 'redis://, rediss://, redis+sentinel:// or redis+cluster://'),
    flag('--redis-ca-file <file>', "the authority behind Redis's certificate"),
    flag('--instance <name>', 'keeps installations apart in one Redis')
      .argParser(dnsLabel)
      .default('stocktake'),
    flag('--lease-name <name>', "the watchers' Lease (default: the instance)"),
    flag('--lease-namespace <name>', "default: the context's namespace, or the pod's").argParser(
      dnsLabel,
    ),
    flag('--lease-duration <seconds>', "take a silent leader's Lease after this long")
      .argParser(positiveInteger)
      .default(15),
    flag('--lock-duration <seconds>', "take a silent worker's keys after this long")
      .argParser(positiveInteger)
      .default(8),
    flag('--concurrency <count>', 'reconciles at once, for each controller')
      .argParser(positiveInteger)
      .default(16),
    flag('--reconcile-timeout <seconds>', 'cancel and retry a reconcile after this long')
      .argParser(positiveNumber)
      .default(60),
    flag(
      '--health-address <host:port>',
      'serves /healthz, /readyz and /metrics (default: 127.0.0.1:8081, or a free port)',
    ).argParser(hostAndPort),
    flag('--log-level <level>', 'the least severe level to log')
      .choices(['trace', 'debug', 'info', 'warn', 'error'])
      .default('info'),
    ...builtInControllerFlags(),
  ];
}

export function webhookFlags(): Option[] {
  return [
    flag(
      '--webhook-address <host:port>',
      'where to serve admission (default: 127.0.0.1:9443)',
    ).argParser(hostAndPort),
    flag('--cert-dir <folder>', 'holds tls.crt and tls.key, which are reloaded on change'),
    flag(
      '--cert-delay <seconds>',
      'serve a new certificate only after this long, once the API server trusts it',
    ).argParser(positiveNumber),
    flag('--local', 'make a certificate, and register this process with the cluster while it runs'),
  ];
}
