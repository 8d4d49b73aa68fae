import { ConfigMap } from 'stocktake';
import { runReconcile } from 'stocktake/testing';
import { expect, test } from 'vitest';
import { helloController, HelloType } from './index.ts';

const hello = HelloType.build({ metadata: { name: 'hello' }, spec: { message: 'Hello, world' } });

test('puts the message in a ConfigMap', async () => {
  const outcome = await runReconcile(helloController, hello);
  expect(outcome.child(ConfigMap)?.data).toEqual({ message: 'Hello, world' });
  expect(outcome.status?.message).toBe('Hello, world');
  expect(outcome.status?.conditions).toMatchObject([{ type: 'Ready', status: 'True' }]);
});

test("shows no message while the ConfigMap is someone else's", async () => {
  const theirs = ConfigMap.build({ metadata: { namespace: 'default', name: 'hello' } });
  const outcome = await runReconcile(helloController, hello, { objects: [theirs] });
  expect(outcome.status?.message).toBeUndefined();
  expect(outcome.status?.conditions?.[0]).toMatchObject({ type: 'Ready', status: 'False' });
});
