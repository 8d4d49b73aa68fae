import { mkdirSync, mkdtempSync, rmSync, symlinkSync, truncateSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { afterEach, beforeEach, expect, it } from 'vitest';
import { limits, readObjects } from './index.ts';

let folder;
beforeEach(() => void (folder = mkdtempSync(join(tmpdir(), 'files-'))));
afterEach(() => rmSync(folder, { recursive: true }));

const thing = (name) => `apiVersion: v1\nkind: Thing\nmetadata:\n  name: ${name}\n`;
const namesIn = async (...paths) =>
  (await readObjects(paths)).map(({ object }) => object.metadata.name);

function save(name, content) {
  const path = join(folder, name);
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, content);
  return path;
}

it('reads a folder by name, at any depth, and each file once', async () => {
  save('b.yml', thing('b'));
  save('a/deep.YAML', thing('a'));
  const last = save('c.yaml', thing('c'));
  for (const ignored of ['README.md', '.git/x.yaml', 'kustomization.yaml'])
    save(ignored, 'no object');
  symlinkSync(folder, join(folder, 'loop'));
  expect(await namesIn(folder, last)).toEqual(['a', 'b', 'c']);
});

it.each([
  ['UTF-8 with a mark', (text) => Buffer.from(`\uFEFF${text}`)],
  ['UTF-16LE', (text) => Buffer.from(`\uFEFF${text}`, 'utf16le')],
  ['UTF-16BE', (text) => Buffer.from(`\uFEFF${text}`, 'utf16le').swap16()],
  ['UTF-16LE with no mark', (text) => Buffer.from(text, 'utf16le')],
  ['UTF-16BE with no mark', (text) => Buffer.from(text, 'utf16le').swap16()],
])('decodes %s', async (_, encode) => {
  expect(await namesIn(save('in.yaml', encode(thing('café'))))).toEqual(['café']);
});

it('does not guess a code page', async () => {
  await expect(namesIn(save('in.yaml', Buffer.from(thing('café'), 'latin1')))).rejects.toThrow(
    /in.yaml:4: .*save the file as UTF-8/,
  );
});

it('reads past a comment in a code page', async () => {
  const text = `# Größe\n${thing('web')}  # für den Shop\n`;
  expect(await namesIn(save('in.yaml', Buffer.from(text, 'latin1')))).toEqual(['web']);
});

it('names a missing file', async () => {
  await expect(namesIn(join(folder, 'absent.yaml'))).rejects.toThrow(/absent.yaml: no such file/);
});

it('refuses a file over the size limit', async () => {
  const path = save('huge.yaml', '');
  truncateSync(path, limits.fileBytes + 1);
  await expect(namesIn(path)).rejects.toThrow(/huge.yaml: larger than 64 MiB/);
});
