import { existsSync } from 'node:fs';
import { readdir, readFile, rm, stat } from 'node:fs/promises';
import { basename, join, relative, resolve } from 'node:path';
import {
  chartFiles,
  leftoversIn,
  noticeOf,
  writeIfChanged,
  type GeneratedFile,
} from '@stocktake/codegen';
import { loadOperator } from '../controllers.ts';
import { UsageError } from '../usage-error.ts';
import { assertCurrent } from './emit.ts';
import { nameFrom } from './project.ts';
import { inThisCopy } from './this-copy.ts';

export interface ChartCommandOptions {
  module: string[];
  out: string;
  name?: string;
  check?: boolean;
}

async function filesIn(folder: string): Promise<GeneratedFile[]> {
  const files: GeneratedFile[] = [];
  for (const name of (await readdir(folder, { recursive: true })).sort()) {
    const path = join(folder, name);
    if ((await stat(path)).isFile())
      files.push({ name: name.replaceAll('\\', '/'), text: await readFile(path, 'utf8') });
  }
  return files;
}

async function projectHere(): Promise<{ name?: string; version?: string }> {
  try {
    return JSON.parse(await readFile('package.json', 'utf8')) as object;
  } catch {
    return {};
  }
}

/** The image's working folder is the project's, as in the Dockerfile that `init` writes. */
function pathInImage(file: string): string {
  const path = relative('.', resolve(file)).replaceAll('\\', '/');
  if (!path.startsWith('../')) return path;
  console.error(`${file} is outside this folder: set modules.paths to its place in the image`);
  return basename(file);
}

async function assertOurs(out: string): Promise<void> {
  const description = await readFile(join(out, 'Chart.yaml'), 'utf8').catch(() => '');
  const taken = ['Chart.yaml', 'values.yaml', 'templates'].find((name) =>
    existsSync(join(out, name)),
  );
  if (taken && !description.includes(noticeOf('chart')))
    throw new Error(
      `--out ${out}: it holds a ${taken} that was not generated: name another folder`,
    );
}

export async function generateChart(options: ChartCommandOptions): Promise<void> {
  const { out, module } = options;
  const project = await projectHere();
  const name = options.name ?? nameFrom(project.name?.split('/').at(-1) ?? basename(resolve('.')));
  const operator = await loadOperator({ module, controllers: ['none'] });
  if (operator.controllers.length + operator.hooks.length === 0)
    throw new UsageError(
      `--module ${module.join(', ')}: there is nothing to run: export a controller or a hook`,
    );
  const files = chartFiles(await filesIn(inThisCopy('charts', 'stocktake')), operator, {
    name,
    version: project.version ?? '0.1.0',
    modulePaths: module.map(pathInImage),
  }).map(({ name, text }) => ({ path: join(out, name), text }));
  const paths = files.map(({ path }) => path);
  const sweep = (folder: string) => leftoversIn(join(out, folder), noticeOf('chart'), paths);
  const stale = (
    await Promise.all(['files/crds', 'templates', 'templates/tests'].map(sweep))
  ).flat();
  if (options.check)
    return assertCurrent(
      files,
      stale.map((path) => `${path} is no longer generated`),
    );
  await assertOurs(out);
  for (const { path, text } of files) await writeIfChanged(path, text);
  for (const path of stale) await rm(path);
  console.error(`wrote the chart ${name} to ${out}`);
}
