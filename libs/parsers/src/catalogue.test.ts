import { readdirSync, readFileSync } from 'node:fs';
import { loadAll } from 'js-yaml';
import { expect, test } from 'vitest';
import { WorkloadParser } from '@stocktake/types';
import { catalogueParsers } from './catalogue.ts';
import { checkParser, isWorkloadError, readWorkload } from './index.ts';

// What holds for every entry. Each file's own cases stand beside it.
const folder = new URL('../catalogue/', import.meta.url);
const parsers = readdirSync(folder)
  .filter((file) => file.endsWith('.yaml'))
  .flatMap((file) => loadAll(readFileSync(new URL(file, folder), 'utf8')))
  .map((parser) => [parser.metadata.name, parser]);

test.each(parsers)('%s is valid, loaded and sourced, and has no standing note', (_name, parser) => {
  expect(WorkloadParser.definition.spec.parse(parser.spec)).toEqual(parser.spec);
  expect(checkParser(parser)).toEqual([]);
  expect(catalogueParsers(parser.spec.target.group)).toContainEqual(parser);
  expect(parser.metadata.annotations['stocktake.dev/source']).toMatch(/^[\w.-]+\/[\w.-]+ \S/);
  expect(parser.spec.notes).toBeUndefined();
});

test.each(parsers)('%s gives no raw expression error for a broken object', (_name, { spec }) => {
  const { group, kind, versions = ['v1'] } = spec.target;
  const apiVersion = [group, versions[0]].filter(Boolean).join('/');
  const fields = [...new Set(JSON.stringify(spec).match(/(?<=spec[./]\??)\w+/g))];
  const specs = [
    undefined,
    {},
    ...fields.flatMap((field) => ['text', 7, [], [7], {}].map((value) => ({ [field]: value }))),
  ];
  const outcomes = specs.map((given) => {
    try {
      return readWorkload({ apiVersion, kind, metadata: { name: 'x' }, spec: given }).division
        .message;
    } catch (error) {
      return isWorkloadError(error) ? error.message : `crash: ${error.stack}`;
    }
  });
  expect(
    outcomes.filter((text) => /crash|No such key|overload|dyn<|type error/i.test(text)),
  ).toEqual([]);
});
