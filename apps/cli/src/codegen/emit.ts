import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import {
  driftOf,
  leftoversIn,
  noticeOf,
  toComment,
  writeIfChanged,
  type GeneratedFile,
} from '@stocktake/codegen';
import { messageOf } from '@stocktake/core';
import { UsageError } from '../usage-error.ts';

export interface OutputOptions {
  out?: string;
  check?: boolean;
  header?: string;
}

export interface Output {
  generator: 'crds' | 'types' | 'rbac';
  /** Everything as one text, for standard output or a single file. */
  whole(): string;
  /** One file for each item, for a folder. */
  parts?(): GeneratedFile[];
}

async function preambleOf({ generator }: Output, headerFile: string | undefined): Promise<string> {
  const mark = generator === 'types' ? '//' : '#';
  const notice = toComment(noticeOf(generator), mark);
  if (headerFile === undefined) return notice;
  const header = await readFile(headerFile, 'utf8').catch((error) => {
    throw new UsageError(`--header ${headerFile}: ${messageOf(error)}`);
  });
  return header.trim() ? `${toComment(header, mark)}\n${notice}` : notice;
}

/** Prints, writes or checks what a generator made. */
export async function emit(output: Output, { out, check, header }: OutputOptions): Promise<void> {
  const preamble = await preambleOf(output, header);
  if (out === undefined) {
    if (check) throw new UsageError('--check needs --out, to name what it compares with');
    return void process.stdout.write(preamble + output.whole());
  }
  const parts = /\.(ya?ml|[cm]?ts)$/.test(out) ? undefined : output.parts?.();
  const files = (
    parts?.map(({ name, text }) => ({ path: join(out, name), text })) ?? [
      { path: out, text: output.whole() },
    ]
  ).map(({ path, text }) => ({ path, text: preamble + text }));

  // A folder of CRDs is applied whole, so one that is no longer generated is drift too.
  const paths = files.map(({ path }) => path);
  const leftovers =
    parts && output.generator === 'crds' ? await leftoversIn(out, noticeOf('crds'), paths) : [];
  const stale = leftovers.map((path) => `${path} is no longer generated: delete it`);

  if (check) return assertCurrent(files, stale);
  for (const { path, text } of files) {
    if (await writeIfChanged(path, text)) console.error(`wrote ${path}`);
  }
  for (const warning of stale) console.error(warning);
}

export async function assertCurrent(files: { path: string; text: string }[], stale: string[]) {
  const drift = await Promise.all(files.map(({ path, text }) => driftOf(path, text)));
  const problems = drift.flatMap((problem) => (problem ? `${problem}: run without --check` : []));
  if (problems.length + stale.length > 0) throw new Error([...problems, ...stale].join('\n'));
}
