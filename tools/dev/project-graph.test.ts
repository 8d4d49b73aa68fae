import { execa } from 'execa';
import { expect, test } from 'vitest';
import { repoPath } from '../control-plane/paths.ts';

// Unless Nx reads the imports, a cached pass outlives a change to a library.
test(
  'a change to a library reaches what imports it, and no more',
  { timeout: 120_000 },
  async () => {
    const { stdout } = await execa(
      'nx',
      ['show', 'projects', '--affected', '--files=libs/queue/src/consumer.ts', '--json'],
      { cwd: repoPath(), preferLocal: true },
    );
    const affected = JSON.parse(stdout);
    expect(affected).toEqual(expect.arrayContaining(['queue', 'cache', 'watcher', 'cli', 'e2e']));
    expect(affected).not.toContain('core');
  },
);
