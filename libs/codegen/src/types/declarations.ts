import { isRecord, toJson } from '@stocktake/core';
import type { SchemaNode } from '../schema-node.ts';

/** A field with a default is always there in what is read, and optional in what is written. */
export type View = 'stored' | 'draft';

const envelope = ['apiVersion', 'kind', 'metadata'];
const scalars = new Map([
  ['string', 'string'],
  ['integer', 'number'],
  ['number', 'number'],
  ['boolean', 'boolean'],
]);

export function pascalCase(text: string): string {
  return text.replace(/(?:^|[^a-z0-9]+)([a-z0-9]?)/gi, (_, first: string) => first.toUpperCase());
}

function docComment(text: unknown, indent: string): string {
  if (typeof text !== 'string' || !text.trim()) return '';
  const lines = text.trim().replaceAll('*/', '*\\/').split(/\r?\n/);
  if (lines.length === 1) return `${indent}/** ${lines[0]} */\n`;
  const body = lines.map((line) => `${`${indent} * ${line}`.trimEnd()}\n`).join('');
  return `${indent}/**\n${body}${indent} */\n`;
}

/** Turns schemas into the interfaces of one module. A shape that recurs is declared once. */
export class Declarations {
  readonly #names = new Set<string>();
  readonly #nameByBody = new Map<string, string>();
  readonly #texts: string[] = [];

  /** A name that no other declaration has. */
  claim(wanted: string): string {
    let name = wanted;
    for (let count = 2; this.#names.has(name); count++) name = `${wanted}${count}`;
    this.#names.add(name);
    return name;
  }

  /** Declares the object as it is read, and returns the name of its type as it is written. */
  addResource(name: string, schema: SchemaNode): string {
    const properties = Object.entries(schema.properties ?? {});
    const own = {
      ...schema,
      properties: Object.fromEntries(properties.filter(([field]) => !envelope.includes(field))),
    };
    const declare = (as: string, body: string) => {
      const comment = docComment(schema.description, '');
      this.#texts.push(`${comment}export interface ${as} extends sdk.KubeObject ${body}\n`);
      return as;
    };
    const stored = this.#bodyOf(own, name, 'stored');
    declare(name, stored);
    const draft = this.#bodyOf(own, name, 'draft');
    return draft === stored ? name : declare(this.claim(`${name}Draft`), draft);
  }

  toString(): string {
    return this.#texts.join('\n');
  }

  #typeOf(node: unknown, name: string, view: View): string {
    if (!isRecord(node)) return 'unknown';
    const type = this.#nonNullTypeOf(node, name, view);
    return node.nullable && type !== 'unknown' ? `${type} | null` : type;
  }

  #nonNullTypeOf(node: SchemaNode, name: string, view: View): string {
    if (node['x-kubernetes-int-or-string']) return 'number | string';
    if (Array.isArray(node.enum) && node.enum.length > 0) {
      return node.enum.map((value) => toJson(value)).join(' | ');
    }
    if (node.type === 'array' || node.items) {
      const item = this.#typeOf(node.items, `${name}Item`, view);
      return item.includes('|') ? `(${item})[]` : `${item}[]`;
    }
    if (node.type === 'object' || node.properties) return this.#objectTypeOf(node, name, view);
    return scalars.get(node.type ?? '') ?? this.#unionOf(node, name, view);
  }

  /** Before structural schemas, a node could give its type through alternatives alone. */
  #unionOf({ anyOf, oneOf }: SchemaNode, name: string, view: View): string {
    const members = [anyOf ?? oneOf].flat().map((member) => this.#typeOf(member, name, view));
    const isOpen = members.length === 0 || members.includes('unknown');
    return isOpen ? 'unknown' : [...new Set(members)].join(' | ');
  }

  #objectTypeOf(node: SchemaNode, name: string, view: View): string {
    if (Object.keys(node.properties ?? {}).length === 0) {
      return `{ [key: string]: ${this.#typeOf(node.additionalProperties, `${name}Value`, view)} }`;
    }
    const body = this.#bodyOf(node, name, view);
    const known = this.#nameByBody.get(body);
    if (known) return known;
    const claimed = this.claim(view === 'draft' ? `${name}Draft` : name);
    this.#nameByBody.set(body, claimed);
    this.#texts.push(`export interface ${claimed} ${body}\n`);
    return claimed;
  }

  #bodyOf(node: SchemaNode, name: string, view: View): string {
    const required = Array.isArray(node.required) ? node.required : [];
    const members = Object.entries(node.properties ?? {}).map(([field, schema]) => {
      const hasDefault = schema?.default !== undefined;
      const isPresent = hasDefault ? view === 'stored' : required.includes(field);
      const key = /^[a-z_$][\w$]*$/i.test(field) ? field : toJson(field);
      const type = this.#typeOf(schema, name + (pascalCase(field) || 'Field'), view);
      const notes = [schema?.description, hasDefault && `@default ${toJson(schema.default)}`];
      const comment = docComment(notes.filter(Boolean).join('\n'), '  ');
      return `${comment}  ${key}${isPresent ? '' : '?'}: ${type};\n`;
    });
    const isOpen = ['preserve-unknown-fields', 'embedded-resource'].some(
      (extension) => node[`x-kubernetes-${extension}`],
    );
    if (isOpen || node.additionalProperties) members.push('  [field: string]: unknown;\n');
    return `{\n${members.join('')}}`;
  }
}
