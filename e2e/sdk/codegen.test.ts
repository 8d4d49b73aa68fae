import { appendFileSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { parseObjects, runCli, useStage } from '../support/index.ts';
import { userProject } from './compile.ts';

const stage = useStage({ roles: [] });

function projectWith(fields) {
  const project = userProject();
  const source = `import { defineResource, withRules, z } from 'stocktake';\nexport const Thing = defineResource({ version: 'v1', kind: 'Thing', ${fields} });`;
  project.write('thing.ts', source);
  return {
    ...project,
    generate: (...args) =>
      runCli(['generate', 'crds', '--module', 'thing.ts', ...args], { cwd: project.folder }),
  };
}

test('a generated CRD carries defaults, bounds, rules and approval, and the API server enforces them', async () => {
  const spec =
    "withRules(z.object({ min: z.int().min(1).default(2).describe('The floor.'), max: z.int() }), { rule: 'self.min <= self.max', message: 'too low' })";
  const { generate } = projectWith(
    `group: 'things.k8s.io', approval: 'unapproved, a test', shortNames: ['th'], spec: ${spec}`,
  );
  await stage.cluster.installCrds(...parseObjects((await generate()).stdout));
  const create = (given) =>
    stage.cluster.create({
      apiVersion: 'things.k8s.io/v1',
      kind: 'Thing',
      metadata: { generateName: 't' },
      spec: given,
    });
  expect((await create({ max: 5 })).spec).toEqual({ min: 2, max: 5 });
  await expect(create({ min: 0, max: 5 })).rejects.toThrow(/spec\.min/);
  await expect(create({ max: 1 })).rejects.toThrow(/too low/);
  expect((await stage.cluster.kubectl(['get', 'th', '-o', 'name'])).stdout).toContain(
    'thing.things.k8s.io/',
  );
});

test.each([
  ["group: 'a.org', spec: z.object({ when: z.date() })", /spec\.when/],
  [
    "group: 'a.org', spec: z.object({ deep: z.object({ either: z.union([z.boolean(), z.array(z.string())]) }) })",
    /spec\.deep\.either/,
  ],
  ["group: 'things.k8s.io', spec: z.object({})", /approval/],
])('%#: a schema that a CRD cannot express names its field', async (fields, message) => {
  expect(await projectWith(fields).generate()).toMatchObject({
    exitCode: 1,
    stdout: '',
    stderr: expect.stringMatching(message),
  });
});

test('--check fails on drift, and a header is kept', async () => {
  const { folder, write, generate } = projectWith("group: 'a.org', spec: z.object({})");
  write('header.txt', 'Copyright Example');
  const flags = ['--out', 'crds', '--header', 'header.txt'];
  await generate(...flags);
  const file = join(folder, 'crds/a.org_things.yaml');
  expect(readFileSync(file, 'utf8')).toMatch(/^# Copyright Example/);
  expect((await generate(...flags, '--check')).exitCode).toBe(0);
  appendFileSync(file, '# edited\n');
  expect(await generate(...flags, '--check')).toMatchObject({
    exitCode: 1,
    stderr: expect.stringContaining('a.org_things.yaml'),
  });
});

test('types from a live cluster and from a v1beta1 file compile, and catch mistakes', async () => {
  const { folder, write, typeErrors } = userProject();
  const validation = {
    openAPIV3Schema: {
      properties: { spec: { required: ['size'], properties: { size: { type: 'integer' } } } },
    },
  };
  const spec = {
    group: 'a.org',
    version: 'v1',
    scope: 'Namespaced',
    names: { kind: 'Old', plural: 'olds' },
    validation,
  };
  write(
    'old.json',
    JSON.stringify({
      apiVersion: 'apiextensions.k8s.io/v1beta1',
      kind: 'CustomResourceDefinition',
      metadata: { name: 'olds.a.org' },
      spec,
    }),
  );
  await runCli(['generate', 'types', '-f', 'old.json', '--out', 'old.ts'], {
    cwd: folder,
    reject: true,
  });
  await runCli(['generate', 'types', 'Foo', '--out', 'foo.ts'], {
    cwd: folder,
    cluster: stage.cluster,
    reject: true,
  });
  write(
    'use.ts',
    `import { Foo } from './foo.ts';
import { Old } from './old.ts';
Foo.build({ metadata: { name: 'a' }, spec: { deploymentName: 'web', replicas: 1 } });
Old.build({ metadata: { name: 'a' }, spec: { size: 1 } });
// @ts-expect-error
Old.build({ metadata: { name: 'a' }, spec: { size: 'big' } });`,
  );
  expect(await typeErrors()).toBe('');
});
