import { existsSync } from 'node:fs';
import { basename, join, resolve } from 'node:path';
import { parseObjects, readValues, type FileObject } from '@stocktake/files';
import { Globalization, HelmChart } from '@stocktake/types';
import { UsageError } from '../usage-error.ts';
import type { OfflineOptions } from './options.ts';

const ARCHIVE = /(-v?\d+\.\d+\.\d+.*)?\.(tgz|tar\.gz)$/i;
const NAMESPACE = 'default';
const MAX_RELEASE_NAME = 53;

export function isChart(path: string): boolean {
  return ARCHIVE.test(path) ? existsSync(path) : existsSync(join(path, 'Chart.yaml'));
}

function releaseNameOf(path: string): string {
  const name = basename(resolve(path))
    .replace(ARCHIVE, '')
    .toLowerCase()
    .replace(/[^a-z0-9]+/g, '-');
  return name.slice(0, MAX_RELEASE_NAME).replace(/^-|-$/g, '') || 'release';
}

/** What the hub would hold for the charts among `-f`: a HelmChart each, unless the files have it, and a Globalization with the values. */
export async function readLocalCharts(
  { filename, values = [], releaseName }: OfflineOptions,
  files: FileObject[],
) {
  const paths = [...new Set(filename.filter(isChart))];
  if (paths.length !== 1 && (values.length > 0 || releaseName))
    throw new UsageError("--values and --release-name need one chart's folder or archive in -f");
  const overrides = [];
  for (const file of values)
    overrides.push({ type: 'Helm', value: JSON.stringify(await readValues(file)) });
  const byName = new Map<string, string>();
  const inputs: FileObject[] = [];
  for (const path of paths) {
    const name = releaseName ?? releaseNameOf(path);
    if (byName.has(name))
      throw new UsageError(`-f ${path}: another chart is also named ${name}; rename one`);
    byName.set(name, path);
    const { apiVersion, kind } = HelmChart;
    const given = files.find(({ object }) => HelmChart.is(object) && object.metadata.name === name);
    const { namespace = NAMESPACE } = given?.object.metadata ?? {};
    const feed = { apiVersion, kind, namespace, name };
    const spec = { repo: 'https://local', chart: name, targetNamespace: namespace };
    const objects = [
      ...(given ? [] : [HelmChart.build({ metadata: { namespace, name }, spec })]),
      Globalization.build({
        metadata: { name: `${name}-values-files` },
        spec: { feed, priority: 1000, overrides },
      }),
    ];
    inputs.push(...objects.flatMap((object) => parseObjects(JSON.stringify(object), path)));
  }
  return { inputs, byName };
}
