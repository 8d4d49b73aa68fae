import { resourceName, type Resource } from '@stocktake/declarations';
import { toYamlStream, type GeneratedFile } from '../output.ts';
import { crdOf } from './crd.ts';

/** One file for each resource, named `GROUP_PLURAL.yaml`. */
export function crdFiles(resources: Resource[]): GeneratedFile[] {
  const files = new Map<string, GeneratedFile>();
  for (const resource of resources) {
    const name = `${resource.group}_${resource.plural}.yaml`;
    const text = toYamlStream([crdOf(resource)]);
    if ((files.get(name)?.text ?? text) !== text) {
      throw new Error(
        `${resourceName(resource)} is defined twice: export one definition, as a CRD is generated with one version`,
      );
    }
    files.set(name, { name, text });
  }
  return [...files.values()].sort((a, b) => (a.name < b.name ? -1 : 1));
}
