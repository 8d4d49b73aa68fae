import { readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { execa } from 'execa';
import ts from 'typescript';
import { expect, test } from 'vitest';
import { repoPath } from '../control-plane/index.ts';

// The linter keeps projects apart. This looks inside each, and counts imports of types too.
test('no file of an app or a library imports itself by way of others', async () => {
  const { stdout } = await execa('git', ['ls-files', 'apps/*.ts', 'libs/*.ts'], {
    cwd: repoPath(),
  });
  const importsOf = (file) =>
    ts
      .preProcessFile(readFileSync(repoPath(file), 'utf8'))
      .importedFiles.filter(({ fileName }) => /^\..*\.ts$/.test(fileName))
      .map(({ fileName }) => join(dirname(file), fileName));
  const [done, circles] = [new Set(), []];
  function visit(file, path) {
    if (path.includes(file)) circles.push([...path.slice(path.indexOf(file)), file].join(' > '));
    if (done.has(file)) return;
    done.add(file);
    for (const next of importsOf(file)) visit(next, [...path, file]);
  }
  for (const file of stdout.split('\n')) visit(file, []);
  expect(done.size).toBeGreaterThan(100);
  expect(circles).toEqual([]);
});
