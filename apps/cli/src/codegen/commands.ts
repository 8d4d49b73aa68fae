import { InvalidArgumentError, Option, type Command } from 'commander';
import { commaList, dnsLabel } from '../flags.ts';
import type { ChartCommandOptions } from './chart.ts';
import type { KindNames } from './project.ts';
import type { CrdsOptions } from './crds.ts';
import type { RbacCommandOptions } from './rbac.ts';
import type { TypesOptions } from './types.ts';

const append = (value: string, earlier: string[] = []) => [...earlier, value];

function apiGroup(text: string): string {
  if (/(^|\.)(k8s|kubernetes)\.io$/.test(text))
    throw new InvalidArgumentError("That domain is Kubernetes' own. Use one of yours.");
  if (
    text.length <= 180 &&
    /^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)+$/.test(text)
  )
    return text;
  throw new InvalidArgumentError('Give a domain in lower case, such as shop.example.com.');
}

function kindName(text: string): string {
  if (text === 'ConfigMap')
    throw new InvalidArgumentError(
      "The new controller uses Kubernetes' kind of that name. Choose another.",
    );
  if (/^[A-Z][A-Za-z0-9]{0,49}$/.test(text)) return text;
  throw new InvalidArgumentError(
    'Use up to 50 letters and digits, the first a capital, as in WebShop.',
  );
}

function withOutputOptions(command: Command, out: string): Command {
  return command
    .option('--out <path>', `${out} (default: standard output)`)
    .option('--check', 'write nothing, and exit with 1 if --out is not up to date')
    .option('--header <file>', 'put this text, such as a licence, at the top of each file');
}

export function registerCodegenCommands(program: Command): void {
  program
    .command('init')
    .description('create an operator project, with a resource, its controller and a test')
    .argument('<dir>', 'a new or empty folder')
    .option('--group <name>', "the resource's API group", apiGroup, 'foo.com')
    .option('--kind <name>', "the resource's kind", kindName, 'HelloType')
    .action(async (dir: string, names: KindNames) => (await import('./init.ts')).init(dir, names));

  const generate = program
    .command('generate')
    .description('generate CRDs, types, RBAC or a Helm chart')
    .helpCommand('help [command]', "show a command's help");

  generate
    .command('chart')
    .description("generate an operator's Helm chart, with its CRDs, RBAC, webhooks and certificate")
    .requiredOption(
      '--module <file>',
      'a file that exports controllers, hooks or resources (repeatable)',
      append,
    )
    .requiredOption('--out <folder>', 'where to write the chart')
    .option('--name <name>', "the chart's name, and its image's (default: the package's)", dnsLabel)
    .option('--check', 'write nothing, and exit with 1 if --out is not up to date')
    .action(async (options: ChartCommandOptions) =>
      (await import('./chart.ts')).generateChart(options),
    );

  withOutputOptions(
    generate
      .command('crds')
      .description("generate CRDs from resources' schemas")
      .option(
        '--module <file>',
        "a file that exports resources (default: Stocktake's own)",
        append,
      ),
    'a folder for one file per CRD, or one .yaml file for all',
  ).action(async (options: CrdsOptions) => (await import('./crds.ts')).generateCrds(options));

  withOutputOptions(
    generate
      .command('types')
      .description('generate typed resources from CRDs in files or in a cluster')
      .argument('[names...]', 'which CRDs, each by its name, kind or group (default: all)')
      .option('-f, --filename <paths...>', 'files, folders or - (default: read the cluster)')
      .option('--kubeconfig <file>', 'the cluster to read')
      .option('--context <name>', 'the kubeconfig context')
      .option('--master <url>', "the API server's address, in place of the kubeconfig's"),
    'a folder for one module per CRD, or one .ts file for all',
  ).action(async (names: string[], options: TypesOptions) =>
    (await import('./types.ts')).generateTypes(names, options),
  );

  withOutputOptions(
    generate
      .command('rbac')
      .description("generate least-privilege RBAC for each role from the controllers' declarations")
      .option('--controllers <names>', 'built-in controllers, as for "run"', commaList())
      .option('--module <file>', 'a file that exports controllers', append)
      .option(
        '--role <names>',
        'watcher, worker, status-writer or webhook (default: all)',
        commaList(),
      )
      .option('--namespace <name>', 'a namespace that is watched (default: all)', commaList())
      .option(
        '--reserved-namespace <name>',
        "where Clusternet's Manifests are",
        'clusternet-reserved',
      )
      .option('--render-charts', 'add what reading HelmCharts and their pull secrets needs')
      .option('--install-namespace <name>', 'where the accounts and the Lease are', 'stocktake')
      .option('--instance <name>', "the prefix of every object's name", 'stocktake')
      .option('--lease-name <name>', "the watcher's Lease (default: the instance)")
      .option('--service-account <name>', 'one account for every role, as "run" needs')
      .addOption(
        new Option(
          '--format <format>',
          "objects to apply, rules by controller and role, or the chart's values",
        )
          .choices(['manifests', 'rules', 'values'])
          .default('manifests'),
      ),
    'the file to write',
  ).action(async (options: RbacCommandOptions) =>
    (await import('./rbac.ts')).generateRbac(options),
  );
}
