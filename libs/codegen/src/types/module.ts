import type { GeneratedFile } from '../output.ts';
import type { CrdVersion } from './crd-versions.ts';
import { Declarations, pascalCase } from './declarations.ts';

/**
 * A TypeScript module with a typed resource for each version that the CRDs serve. The stored
 * version takes the kind's name; another adds its own, as in `WidgetV1beta1`.
 */
export function typesModule(crds: CrdVersion[][]): string {
  const declarations = new Declarations();
  // Resources claim their names first, so that no nested type takes one.
  const named = crds.flatMap((versions) =>
    versions.map((version, index) => {
      const suffix = index === 0 ? '' : pascalCase(version.version);
      return { version, name: declarations.claim(pascalCase(version.kind) + suffix) };
    }),
  );
  const resources = named.map(({ version, name }) => {
    const draft = declarations.addResource(name, version.schema);
    const types = draft === name ? name : `${name}, ${draft}`;
    return `export const ${name} = sdk.externalResource<${types}>({\n${optionsOf(version)}});\n`;
  });
  return ["import * as sdk from 'stocktake';\n", ...resources, declarations.toString()].join('\n');
}

/** One module for each CRD, named `GROUP_PLURAL.ts`. */
export function typesFiles(crds: CrdVersion[][]): GeneratedFile[] {
  return crds.map((versions) => ({
    name: `${versions[0]?.group}_${versions[0]?.plural}.ts`,
    text: typesModule([versions]),
  }));
}

function optionsOf(crd: CrdVersion): string {
  const { group, version, kind, plural, scope } = crd;
  return Object.entries({ group, version, kind, plural, scope, status: statusKindOf(crd) })
    .filter(([, value]) => value !== undefined)
    .map(([option, value]) => `  ${option}: '${value}',\n`)
    .join('');
}

function statusKindOf({ hasStatusSubresource, schema }: CrdVersion): string | undefined {
  if (!hasStatusSubresource) return undefined;
  const fields = schema.properties?.status?.properties;
  return fields?.conditions && fields.observedGeneration ? 'standard' : 'plain';
}
