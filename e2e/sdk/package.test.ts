// What a user gets, outside the checkout.
import { cpSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { execa } from 'execa';
import { expect, onTestFinished, test, vi } from 'vitest';
import { conditionOf, Daemon, readObjects, repoPath, useStage } from '../support/index.ts';

vi.setConfig({ testTimeout: 900_000 });
const stage = useStage({ roles: [], crds: [] });

const env = {
  ...Object.fromEntries(
    Object.entries(process.env).filter(
      ([name]) =>
        !/^(VITEST|STOCKTAKE_|OTEL_|NODE_ENV|npm_(package|lifecycle|config_local))/.test(name),
    ),
  ),
  npm_config_prefer_offline: 'true',
  npm_config_audit: 'false',
  npm_config_update_notifier: 'false',
};
const inFolder = (cwd) => execa({ cwd, env, extendEnv: false });

async function copyOfCheckout(folder) {
  const { stdout } = await inFolder(repoPath())`git ls-files --cached --others --exclude-standard`;
  for (const file of stdout.split('\n')) cpSync(repoPath(file), join(folder, file));
  return inFolder(folder);
}

const sources = {
  async 'npm pack'(folder) {
    const run = await copyOfCheckout(folder);
    await run`ln -s ${repoPath('node_modules')} node_modules`;
    await run`npm pack`;
    return join(folder, 'stocktake-0.1.0.tgz');
  },
  async 'a git URL'(folder) {
    const run = await copyOfCheckout(folder);
    await run`git init --quiet`;
    await run`git add .`;
    await run`git -c user.name=test -c user.email=test@example.com commit --quiet -m copy`;
    return `git+file://${folder}`;
  },
};

test.each(Object.keys(sources))(
  'installed from %s, it runs inventory and init, and the new project works',
  async (source) => {
    const home = join(stage.cluster.dir, stage.namespace);
    mkdirSync(join(home, 'user'), { recursive: true });
    writeFileSync(join(home, 'user/package.json'), '{}');
    const asUser = inFolder(join(home, 'user'));
    await asUser`npm install ${await sources[source](join(home, 'source'))}`;
    expect(
      (await asUser`npx --no stocktake inventory -f ${repoPath('examples/inventory')}`).stdout,
    ).toMatch(/storefront +6/);

    const project = join(home, 'hello');
    await asUser`npx --no stocktake init ${project}`;
    const inProject = inFolder(project);
    await inProject`npm install`;
    expect((await inProject`npm test`).stdout).toMatch(/2 passed/);
    await inProject`npm run generate -- --check`;
    expect(readFileSync(join(project, 'Dockerfile'), 'utf8')).toContain('USER');

    await stage.cluster.installCrds(...(await readObjects(join(project, 'crds'))));
    const settings = {
      KUBECONFIG: stage.cluster.kubeconfig,
      STOCKTAKE_HEALTH_ADDRESS: '127.0.0.1:0',
      STOCKTAKE_INSTANCE: stage.namespace,
    };
    const operator = new Daemon('npm start', ['npm', 'start'], {
      cwd: project,
      env: { ...env, ...settings },
    });
    onTestFinished(() => operator.stop('SIGKILL'));
    const [hello] = await readObjects(join(project, 'examples'));
    const created = await stage.cluster.create({
      ...hello,
      metadata: { ...hello.metadata, namespace: stage.namespace },
    });
    await expect
      .poll(() => conditionOf(stage.cluster, created), { timeout: 60_000 })
      .toMatchObject({ status: 'True' });
  },
);
