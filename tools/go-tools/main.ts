// Builds the named tools if need be, and prints their paths.
import { catalogue, type ToolName } from './catalogue.ts';
import { ensureBinary } from './index.ts';

const names = process.argv.slice(2);
if (names.length === 0 || !names.every((name) => Object.hasOwn(catalogue, name))) {
  console.error(`Name one or more of: ${Object.keys(catalogue).join(', ')}.`);
  process.exit(2);
}
for (const name of names) console.log(await ensureBinary(name as ToolName));
