import { messageOf } from '@stocktake/core';
import { CustomResourceDefinition, resourceName, type Resource, type ResourceDefinition, type z } from '@stocktake/declarations';
import type { SchemaNode } from '../schema-node.ts';
import { assertSoundDefinition } from './checks.ts';
import { toStructural } from './structural.ts';

const age = { name: 'Age', type: 'date', jsonPath: '.metadata.creationTimestamp' };

/** The CRD of a resource made by `defineResource`. Errors name the kind and the field. */
export function crdOf(resource: Resource): CustomResourceDefinition {
  try {
    if (!resource.definition) throw new Error('it has no schema: declare it with defineResource()');
    // Through JSON, to drop every keyword that was left undefined.
    return JSON.parse(JSON.stringify(build(resource, resource.definition))) as CustomResourceDefinition;
  } catch (error) {
    throw new Error(`${resource.kind}: ${messageOf(error)}`, { cause: error });
  }
}

function build(resource: Resource, definition: ResourceDefinition): CustomResourceDefinition {
  const { group, version, kind, plural, scope } = resource;
  const { shortNames, categories, columns, status, scale, approval } = definition;
  const schema = schemaOf(definition);
  assertSoundDefinition(resource, definition, schema);
  const singular = kind.toLowerCase();
  return CustomResourceDefinition.build({
    metadata: {
      name: resourceName(resource),
      annotations: approval ? { 'api-approved.kubernetes.io': approval } : undefined,
    },
    spec: {
      group,
      names: { kind, listKind: `${kind}List`, plural, singular, shortNames, categories },
      scope,
      versions: [
        {
          name: version,
          served: true,
          storage: true,
          // kubectl shows the age only until a CRD lists columns of its own.
          additionalPrinterColumns:
            !columns || columns.some(({ name }) => /^age$/i.test(name)) ? columns : [...columns, age],
          subresources: status || scale ? { status: status && {}, scale } : undefined,
          schema: { openAPIV3Schema: schema },
        },
      ],
    },
  });
}

function schemaOf({ description, spec, status, fields, rules }: ResourceDefinition): SchemaNode {
  const parts = Object.entries({ ...fields, spec, status }).filter(([, part]) => part) as [
    string,
    z.ZodType,
  ][];
  const required = parts
    .filter(([name, part]) => name !== 'status' && part._zod.optin === undefined)
    .map(([name]) => name);
  return {
    description,
    type: 'object',
    required: required.length > 0 ? required : undefined,
    properties: {
      apiVersion: { type: 'string' },
      kind: { type: 'string' },
      metadata: { type: 'object' },
      ...Object.fromEntries(parts.map(([name, part]) => [name, toStructural(part, name)])),
    },
    'x-kubernetes-validations': rules,
  };
}
