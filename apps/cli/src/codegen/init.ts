import { mkdir, readdir, rm } from 'node:fs/promises';
import { basename, join, resolve } from 'node:path';
import { crdFiles, noticeOf, toComment, writeIfChanged } from '@stocktake/codegen';
import { loadModules } from '../modules.ts';
import { packThisCopy } from './pack.ts';
import { projectFiles, type KindNames } from './project.ts';

/** What a repository that was only just created may hold. */
const harmless = /^(\.git|\.DS_Store|LICENSE.*)$/;

export async function init(dir: string, names: KindNames): Promise<void> {
  await mkdir(dir, { recursive: true }).catch((cause: NodeJS.ErrnoException) => {
    throw new Error(`${dir}: cannot make this folder (${cause.code}): name another`, { cause });
  });
  const earlier = await readdir(dir);
  const taken = earlier.find((name) => !harmless.test(name));
  if (taken) throw new Error(`${dir} is not empty (it holds ${taken}): name a new or empty folder`);

  try {
    await writeProject(dir, names);
  } catch (error) {
    const added = (await readdir(dir)).filter((name) => !earlier.includes(name));
    await Promise.all(added.map((name) => rm(join(dir, name), { recursive: true })));
    throw error;
  }
  console.log(`Created an operator in ${dir}. In that folder:

  npm install
  npm test
  kubectl apply -f crds
  npm start
  kubectl apply -f examples`);
}

async function writeProject(dir: string, names: KindNames): Promise<void> {
  const tarball = await packThisCopy(resolve(dir, 'vendor'));
  for (const { name, text } of projectFiles(
    basename(resolve(dir)),
    `file:vendor/${tarball}`,
    names,
  )) {
    await writeIfChanged(join(dir, name), text);
  }
  const { resources } = await loadModules([join(dir, 'src/index.ts')]);
  for (const { name, text } of crdFiles(resources)) {
    await writeIfChanged(join(dir, 'crds', name), toComment(noticeOf('crds'), '#') + text);
  }
}
