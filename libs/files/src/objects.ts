import type { KubeObject } from '@stocktake/core';
import { parseDocuments, type Document } from './documents.ts';
import { isMapping, type Mapping } from './expand.ts';
import { InputError, type FieldPath } from './input-error.ts';

/** A Kubernetes object, and where it was written. */
export interface FileObject {
  object: KubeObject;
  file: string;
  /** The line of a field or, if the field is absent, of its nearest parent. */
  lineOf(path: FieldPath): number;
  /** An error that names the file, the line and the field. `problem` should give the fix. */
  errorAt(path: FieldPath, problem: string): InputError;
}

/** The objects in YAML or JSON text, in order, with Lists opened and null fields left out. */
export function parseObjects(text: string, file: string): FileObject[] {
  return nameGenerated(unnamedObjects(text, file));
}

/** As `parseObjects`, but an object with only a `generateName` has no name yet. */
export function unnamedObjects(text: string, file: string): FileObject[] {
  return parseDocuments(text, file).flatMap((document) => objectsIn(document, file));
}

function objectsIn({ value, lineOf }: Document, file: string): FileObject[] {
  const within = (item: unknown, ...steps: FieldPath) =>
    objectsIn({ value: item, lineOf: (path) => lineOf([...steps, ...path]) }, file);
  const errorAt = (path: FieldPath, problem: string) =>
    new InputError({ file, line: lineOf(path), path }, problem);

  if (value === null || value === undefined) return [];
  if (Array.isArray(value)) return value.flatMap((item, index) => within(item, index));
  if (!isMapping(value))
    throw errorAt([], 'this is not a Kubernetes object: it needs apiVersion, kind and metadata');
  if (Object.keys(value).length === 0) return [];
  if (isList(value)) {
    const items = value.items ?? [];
    if (!Array.isArray(items))
      throw errorAt(['items'], 'must be a list: start each object with "- "');
    return items.flatMap((item, index) => within(withListType(item, value), 'items', index));
  }
  checkIdentity(value, errorAt);
  return [{ object: value as unknown as KubeObject, file, lineOf, errorAt }];
}

function isList({ kind, items, metadata }: Mapping): boolean {
  if (typeof kind !== 'string' || !kind.endsWith('List')) return false;
  return kind === 'List' || items !== undefined || !(isMapping(metadata) && 'name' in metadata);
}

/** The items of a `DeploymentList`, as the API server returns it, do not repeat their type. */
function withListType(item: unknown, { apiVersion, kind }: Mapping): unknown {
  if (!isMapping(item) || kind === 'List') return item;
  return { apiVersion, kind: String(kind).slice(0, -'List'.length), ...item };
}

function checkIdentity(object: Mapping, errorAt: FileObject['errorAt']): void {
  const requireText = (value: unknown, path: FieldPath, example: string) => {
    if (value === undefined || value === '')
      throw errorAt(path, `is missing: add it, as in "${path.at(-1)}: ${example}"`);
    if (typeof value !== 'string') throw errorAt(path, 'must be text: put it in quotes');
  };
  requireText(object.apiVersion, ['apiVersion'], 'apps/v1');
  requireText(object.kind, ['kind'], 'Deployment');
  if (!/^([a-z\d.-]+\/)?[a-z\d-]+$/.test(object.apiVersion as string)) {
    throw errorAt(['apiVersion'], 'must be group/version in lower case, as in apps/v1, or v1');
  }
  if (!/^[A-Za-z][A-Za-z\d-]*$/.test(object.kind as string)) {
    throw errorAt(['kind'], 'must be one word of letters and digits, as in Deployment');
  }
  const metadata = object.metadata ?? {};
  if (!isMapping(metadata))
    throw errorAt(['metadata'], 'must be a mapping: indent "name: ..." below it');
  if (metadata.generateName && !metadata.name)
    requireText(metadata.generateName, ['metadata', 'generateName'], 'web-');
  else requireText(metadata.name, ['metadata', 'name'], 'web');
  if (metadata.namespace === '') delete metadata.namespace;
  if (metadata.namespace !== undefined)
    requireText(metadata.namespace, ['metadata', 'namespace'], 'default');
}

/** Names each object that has only a `generateName` after that prefix, numbering any that clash. */
export function nameGenerated(objects: FileObject[]): FileObject[] {
  const identity = ({ kind, metadata }: KubeObject, name: string) =>
    `${kind}/${metadata.namespace}/${name}`;
  const taken = new Set(objects.map(({ object }) => identity(object, object.metadata.name)));
  const lastNumber = new Map<string, number>();
  for (const { object } of objects.filter((entry) => !entry.object.metadata.name)) {
    const { generateName } = object.metadata as { generateName?: string };
    const stem = generateName?.replace(/(?<=.)[-.]$/, '') ?? '';
    let name = stem;
    let number = lastNumber.get(identity(object, stem)) ?? 1;
    while (taken.has(identity(object, name))) name = `${stem}-${++number}`;
    lastNumber.set(identity(object, stem), number);
    taken.add(identity(object, name));
    object.metadata.name = name;
  }
  return objects;
}
