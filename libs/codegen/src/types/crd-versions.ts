import { isRecord } from '@stocktake/core';
import { z, type ResourceNames } from '@stocktake/declarations';
import type { SchemaNode } from '../schema-node.ts';

/** One version of a CRD, whichever API it was written in. */
export interface CrdVersion extends Required<ResourceNames> {
  schema: SchemaNode;
  storage: boolean;
  hasStatusSubresource: boolean;
}

const validation = z
  .object({ openAPIV3Schema: z.custom<SchemaNode>(isRecord).nullish() })
  .nullish();
const subresources = z.object({ status: z.object({}).nullish() }).nullish();
const word = z.string().regex(/^[a-z][-a-z0-9]*$/i, 'use letters, digits and hyphens');

// v1beta1 may state version, validation and subresources once, for every version.
const crdShape = z.object({
  spec: z.object({
    group: z.string().regex(/^[a-z0-9][-a-z0-9.]*$/, 'use a domain'),
    names: z.object({ kind: word, plural: word }),
    scope: z.enum(['Namespaced', 'Cluster']).default('Namespaced'),
    version: word.optional(),
    validation,
    subresources,
    versions: z
      .array(
        z.object({
          name: word,
          served: z.boolean().default(true),
          storage: z.boolean().default(false),
          schema: validation,
          subresources,
        }),
      )
      .nullish(),
  }),
});

const anything: SchemaNode = { type: 'object', 'x-kubernetes-preserve-unknown-fields': true };

/** The versions that a CRD serves, the stored one first. */
export function servedVersionsOf(crd: unknown): CrdVersion[] {
  const { data, error } = crdShape.safeParse(crd);
  if (!data) {
    throw new Error(
      error.issues.map(({ path, message }) => `${path.join('.')}: ${message}`).join('; '),
    );
  }
  const { group, names, scope, ...spec } = data.spec;
  const only = spec.version ? [{ name: spec.version, served: true, storage: true }] : [];
  const versions: NonNullable<typeof spec.versions> = spec.versions?.length ? spec.versions : only;
  const served = versions.filter((version) => version.served);
  if (served.length === 0) throw new Error('spec.versions: no version is served: add one');
  return served
    .map((version) => ({
      group,
      ...names,
      scope,
      version: version.name,
      storage: version.storage,
      schema: (version.schema ?? spec.validation)?.openAPIV3Schema ?? anything,
      hasStatusSubresource: Boolean((version.subresources ?? spec.subresources)?.status),
    }))
    .sort((a, b) => Number(b.storage) - Number(a.storage));
}
