// The tutorials, typed into an empty folder.
import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { removeFolder, temporaryFolder } from '../support/index.ts';
import { sources, usersEnv } from '../support/package.ts';
import { follow, pathWith } from './follow.ts';
import { NEEDS_NODES, stepsOf } from './page.ts';
import { openTerminal } from './terminal.ts';

const PAGES = ['place-an-application.md', 'write-an-operator.md'];

// Most of a tutorial is waiting, so all go at once.
describe.concurrent.each(Object.keys(sources))('from %s', (source) => {
  let home, env;

  beforeAll(async () => {
    home = temporaryFolder('tutorial');
    env = {
      ...usersEnv,
      PACKAGE: await sources[source](join(home, 'source')),
      PATH: await pathWith(home, { helm: 'helm4', kubectl: 'kubectl' }),
      KUBECACHEDIR: join(home, 'kube'),
      NO_COLOR: '1',
    };
  });
  afterAll(() => removeFolder(home));

  test.for(PAGES)('%s works as typed', { timeout: 900_000 }, async (page, { onTestFinished }) => {
    const folder = join(home, page.replace('.md', ''));
    mkdirSync(folder);
    const terminal = openTerminal(folder, env);
    onTestFinished(terminal.close);
    const steps = stepsOf(`tutorials/${page}`).filter(({ section }) => section !== NEEDS_NODES);
    expect(steps.length).toBeGreaterThan(20);
    for (const step of steps) await follow(step, terminal);
  });
});
