import { versionsByKind } from '@stocktake/admission';
import { jsonEqual } from '@stocktake/core';
import type { Resource } from '@stocktake/declarations';
import { toYamlStream, type GeneratedFile } from '../output.ts';
import { crdOf, type WebhookService } from './crd.ts';

/** The same version may come twice, from two copies of one module. */
function withoutTwins(name: string, versions: Resource[]): Resource[] {
  const distinct = new Map<string, Resource>();
  for (const resource of versions) {
    const key = resource.conversion ? resource.version : '';
    const earlier = distinct.get(key);
    if (earlier && !jsonEqual(crdOf(earlier), crdOf(resource)))
      throw new Error(`${name} is defined twice: export one definition, and declare a further version with defineVersion`);
    distinct.set(key, resource);
  }
  return [...distinct.values()];
}

/** One file for each kind, named `GROUP_PLURAL.yaml`. */
export function crdFiles(resources: Resource[], service?: WebhookService): GeneratedFile[] {
  const files = [...versionsByKind(resources)].flatMap(([name, versions]) => {
    const [base, ...others] = withoutTwins(name, versions);
    return base ? [{ name: `${base.group}_${base.plural}.yaml`, text: toYamlStream([crdOf(base, others, service)]) }] : [];
  });
  return files.sort((a, b) => (a.name < b.name ? -1 : 1));
}
