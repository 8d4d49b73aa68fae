import { execa } from 'execa';
import { expect, test } from 'vitest';

const NODES = [process.execPath, ...(process.env.E2E_NODES?.split(',') ?? [])];

// V8 grows the nursery when much of it survives.
const PROGRAM = `
  import { nurseryBytes, tuneV8 } from ${JSON.stringify(new URL('v8-settings.ts', import.meta.url))};
  tuneV8();
  const kept = [];
  for (let turn = 0; turn < 1000; turn++) {
    kept[turn % 100] = Array.from({ length: 4000 }, (_, at) => ({ at }));
    await new Promise(setImmediate);
  }
  console.log(nurseryBytes() / 2 ** 20);`;

const run = (node, ...flags) =>
  execa(node, [...flags, '--import=tsx', '--input-type=module', '--eval', PROGRAM]);

test.each(NODES)('%s knows every flag, and keeps its nursery small', async (node) => {
  const { stdout, stderr } = await run(node);
  expect(stderr).not.toMatch(/flag/);
  expect(Number(stdout)).toBeCloseTo(4, 0);
});

test('a size that Node is started with wins', async () => {
  const { stdout } = await run(process.execPath, '--max-semi-space-size=16');
  expect(Number(stdout)).toBeCloseTo(16, 0);
});
