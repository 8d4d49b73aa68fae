// Writes every generated file. With --check, fails if one is out of date.
import { readFile, writeFile } from 'node:fs/promises';
import { format, resolveConfig } from 'prettier';
import { repoPath, runCli } from '../control-plane/index.ts';
import { ensureBuilt } from '../dev/build.ts';
import { kindsPage, valuesPage } from './docs.ts';
import { builtinModule, builtinTypesModule, embeddedModule } from './kubernetes.ts';
import { readKubernetesApi } from './openapi.ts';
import { valuesSchema } from './values-schema.ts';

const check = process.argv.includes('--check');
const CHART = 'charts/stocktake';

async function generateWithCli(...args: string[]): Promise<void> {
  const { exitCode, stderr } = await runCli(['generate', ...args, ...(check ? ['--check'] : [])]);
  if (stderr) console.error(stderr);
  if (exitCode !== 0) process.exitCode = 1;
}

async function generateFile(file: string, text: string): Promise<void> {
  const filepath = repoPath(file);
  const wanted = await format(text, { ...(await resolveConfig(filepath)), filepath });
  if (wanted === (await readFile(filepath, 'utf8').catch(() => undefined))) return;
  if (check) process.exitCode = 1;
  else await writeFile(filepath, wanted);
  console.error(check ? `${file} is out of date: run "npm run generate"` : `wrote ${file}`);
}

const api = await readKubernetesApi();
await generateFile('libs/declarations/src/builtin.ts', builtinModule(api));
await generateFile('libs/declarations/src/builtin-types.ts', builtinTypesModule(api));
await generateFile('libs/embedded/src/structs.ts', embeddedModule(api));

await ensureBuilt();
await generateWithCli('crds', '--out', 'crds');
await generateWithCli('crds', '--out', `${CHART}/files/crds`);
await generateWithCli('rbac', '--format', 'rules', '--out', `${CHART}/files/rules.yaml`);
await generateFile(`${CHART}/values.schema.json`, valuesSchema());
await generateFile('docs/kinds.md', await kindsPage());
await generateFile('docs/values.md', await valuesPage());
