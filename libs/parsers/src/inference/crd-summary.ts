import type { CustomResourceDefinition } from '@stocktake/declarations';
import { findSites, type Schema, type Site } from './sites.ts';

export interface VersionSummary {
  name: string;
  /** The field that the scale subresource writes. */
  scalePath?: string[];
  defaultReplicas?: number;
  sites: Site[];
}

/** The few facts that inference needs of a CRD, which can itself be most of a megabyte. */
export interface CrdSummary {
  group: string;
  kind: string;
  versions: VersionSummary[];
}

interface VersionSpec {
  name: string;
  schema?: { openAPIV3Schema?: Schema };
  subresources?: { scale?: { specReplicasPath?: string } };
}

/** `v1beta1` files can state these once, for all versions. */
interface CrdSpec extends Pick<VersionSpec, 'subresources'> {
  group?: string;
  names?: { kind?: string };
  version?: string;
  versions?: VersionSpec[];
  validation?: VersionSpec['schema'];
}

function summarizeVersion(version: VersionSpec, shared: CrdSpec): VersionSummary {
  const root = (version.schema ?? shared.validation)?.openAPIV3Schema;
  const scalePath = (version.subresources ?? shared.subresources)?.scale?.specReplicasPath
    ?.split('.')
    .slice(1);
  const fallback = scalePath?.reduce<Schema | undefined>(
    (schema, key) => schema?.properties?.[key],
    root,
  )?.default;
  return {
    name: version.name,
    scalePath,
    defaultReplicas: typeof fallback === 'number' && fallback >= 0 ? fallback : undefined,
    sites: [...findSites(root?.properties?.spec ?? {}, ['spec'])],
  };
}

export function summarizeCrd(crd: CustomResourceDefinition): CrdSummary {
  const spec = crd.spec as CrdSpec;
  const versions = spec.versions ?? (spec.version ? [{ name: spec.version }] : []);
  return {
    group: spec.group ?? '',
    kind: spec.names?.kind ?? '',
    versions: versions.map((version) => summarizeVersion(version, spec)),
  };
}
