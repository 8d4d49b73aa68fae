import { InvalidArgumentError, Option, type Command } from 'commander';
import { divideInferredFlag, moduleFlag, reservedNamespaceFlag } from '../flags.ts';
import type { OfflineOptions } from './options.ts';

function weightList(text: string): number[] {
  const weights = /^\d{1,6}(,\d{1,6})*$/.test(text) ? text.split(',').map(Number) : [];
  if (weights.some((weight) => weight > 0)) return weights;
  throw new InvalidArgumentError('Give a whole number for each cluster, not all 0, as in 1,2.');
}

export function registerOfflineCommands(program: Command): void {
  offlineCommand(program, 'inventory', ['table', 'yaml', 'json'])
    .description('print the FeedInventories for files, with no cluster')
    .option('--strict', 'exit with 1 if there is any caution')
    .option('--weights <list>', 'show what lands in clusters of these Static weights', weightList)
    .action(async (options: OfflineOptions) => {
      const { inventory } = await import('./inventory.ts');
      await inventory(options);
    });

  offlineCommand(program, 'explain', ['text', 'parser'])
    .description(
      'show which parser read each workload, where each value came from, and the arithmetic',
    )
    .action(async (options: OfflineOptions) => {
      const { explain } = await import('./explain.ts');
      await explain(options);
    });
}

function offlineCommand(program: Command, name: string, formats: string[]): Command {
  return program
    .command(name)
    .requiredOption(
      '-f, --filename <path...>',
      'YAML or JSON files, folders, or - for standard input',
    )
    .addOption(
      new Option('-o, --output <format>', 'what to print').choices(formats).default(formats[0]),
    )
    .addOption(moduleFlag('parsers'))
    .addOption(reservedNamespaceFlag())
    .addOption(divideInferredFlag())
    .option('--share', 'act as if each Subscription were annotated stocktake.dev/share: "true"');
}
