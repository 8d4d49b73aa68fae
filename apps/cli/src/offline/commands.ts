import { Option, type Command } from 'commander';
import { moduleFlag, reservedNamespaceFlag } from '../flags.ts';
import type { OfflineOptions } from './options.ts';

export function registerOfflineCommands(program: Command): void {
  offlineCommand(program, 'inventory', ['table', 'yaml', 'json'])
    .description('print the FeedInventories for files, with no cluster')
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
    .addOption(reservedNamespaceFlag());
}
