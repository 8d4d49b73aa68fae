import { messageOf } from '@stocktake/core';
import { CustomResourceDefinition, resourceName, type Resource, type ResourceDefinition, type z } from '@stocktake/declarations';
import type { SchemaNode } from '../schema-node.ts';
import { assertSoundDefinition } from './checks.ts';
import { toStructural } from './structural.ts';

const age = { name: 'Age', type: 'date', jsonPath: '.metadata.creationTimestamp' };

/** Where the API server finds the webhook role. The chart and `run --webhooks` replace it. */
export interface WebhookService {
  name: string;
  namespace: string;
}

const DEFAULT_SERVICE = { name: 'stocktake-webhook', namespace: 'stocktake' };

function versionOf(resource: Resource, isStored: boolean) {
  const { version, definition, conversion } = resource;
  try {
    if (!definition) throw new Error('it has no schema: declare it with defineResource()');
    const { columns, status, scale } = definition;
    const schema = schemaOf(definition);
    assertSoundDefinition(resource, definition, schema);
    return {
      name: version,
      served: true,
      storage: isStored,
      ...(conversion?.deprecated && { deprecated: true, deprecationWarning: conversion.deprecated }),
      // kubectl shows the age only until a CRD lists columns of its own.
      additionalPrinterColumns: !columns || columns.some(({ name }) => /^age$/i.test(name)) ? columns : [...columns, age],
      subresources: status || scale ? { status: status && {}, scale } : undefined,
      schema: { openAPIV3Schema: schema },
    };
  } catch (error) {
    throw new Error(`${resource.kind}${conversion ? ` ${version}` : ''}: ${messageOf(error)}`, { cause: error });
  }
}

/** The CRD of a resource made by `defineResource`, with its further versions. Errors name the kind and the field. */
export function crdOf(base: Resource, others: Resource[] = [], service: WebhookService = DEFAULT_SERVICE): CustomResourceDefinition {
  const { group, kind, plural, scope } = base;
  const { shortNames, categories, approval } = base.definition ?? {};
  const [stored = base, rival] = others.filter(({ conversion }) => conversion?.storage);
  if (rival) throw new Error(`${kind}: ${stored.version} and ${rival.version} both have storage: true: keep one`);
  const clientConfig = { service: { ...service, path: `/convert/${resourceName(base)}` } };
  const crd = CustomResourceDefinition.build({
    metadata: {
      name: resourceName(base),
      annotations: approval ? { 'api-approved.kubernetes.io': approval } : undefined,
    },
    spec: {
      group,
      names: { kind, listKind: `${kind}List`, plural, singular: kind.toLowerCase(), shortNames, categories },
      scope,
      ...(others.length > 0 && { conversion: { strategy: 'Webhook', webhook: { conversionReviewVersions: ['v1'], clientConfig } } }),
      versions: [base, ...others].map((version) => versionOf(version, version === stored)),
    },
  });
  // Through JSON, to drop every keyword that was left undefined.
  return JSON.parse(JSON.stringify(crd)) as CustomResourceDefinition;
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
