import { cp, mkdir, readFile, writeFile } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { execa } from 'execa';
import { parseDocument } from 'yaml';
import manifest from '../../package.json' with { type: 'json' };
import { repoPath, temporaryFolder } from '../control-plane/index.ts';
import { ensureBinary } from '../go-tools/index.ts';

/** `npm run package -- [--out FOLDER] [--image REPOSITORY]`: the npm tarball and the packaged chart. */
export async function makePackages(args: string[]): Promise<void> {
  const { values } = parseArgs({
    args,
    options: { out: { type: 'string', default: 'release' }, image: { type: 'string' } },
  });
  const [out, chart] = [resolve(values.out), temporaryFolder('chart')];
  await cp(repoPath('charts', 'stocktake'), chart, { recursive: true });
  if (values.image) {
    const chartValues = parseDocument(await readFile(join(chart, 'values.yaml'), 'utf8'));
    chartValues.setIn(['image', 'repository'], values.image);
    await writeFile(join(chart, 'values.yaml'), chartValues.toString({ lineWidth: 0 }));
  }
  await mkdir(out, { recursive: true });
  const { version } = manifest;
  await execa('npm', ['pack', '--pack-destination', out], { cwd: repoPath() });
  await execa(await ensureBinary('helm4'), [
    'package',
    chart,
    '--version',
    version,
    '--app-version',
    version,
    '--destination',
    chart,
  ]);
  // Helm would give it the tarball's name.
  await cp(join(chart, `stocktake-${version}.tgz`), join(out, `stocktake-chart-${version}.tgz`));
  for (const name of ['stocktake', 'stocktake-chart'])
    console.log(join(out, `${name}-${version}.tgz`));
}
