import { ConfigMap } from 'stocktake';
import { runReconcile } from 'stocktake/testing';
import { expect, test } from 'vitest';
import { helloController, HelloType } from './index.ts';

const hello = HelloType.build({ metadata: { name: 'hello' }, spec: { message: 'Hello, world' } });

test('puts the message in a ConfigMap', async () => {
  const outcome = await runReconcile(helloController, hello);
  expect(outcome.child(ConfigMap)?.data).toEqual({ message: 'Hello, world' });
  expect(outcome.status?.conditions).toMatchObject([{ type: 'Ready', status: 'False' }]);
});

test('is ready once the ConfigMap exists', async () => {
  const { children } = await runReconcile(helloController, hello);
  const outcome = await runReconcile(helloController, hello, { objects: children });
  expect(outcome.status?.message).toBe('Hello, world');
  expect(outcome.status?.conditions).toMatchObject([{ type: 'Ready', status: 'True' }]);
});
