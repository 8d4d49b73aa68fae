import { describe, expect, test } from 'vitest';
import { cpu, object, podSpec, read, template, totalRequests } from './fixtures/read.ts';

describe.each(['Fleet', 'GameServerSet'])('%s', (kind) => {
  const servers = (server, counts = { replicas: 3 }) =>
    read(object('agones.dev/v1', kind, { ...counts, template: { spec: server } }));

  test('is divided, with the SDK sidecar and no caution', () => {
    const ports = [{ containerPort: 7000 }, { containerPort: 7001, portPolicy: 'Dynamic' }];
    const reading = servers({ ports, template: template() });
    expect(reading.entry).toMatchObject({ desiredReplicas: 3, replicaJsonPath: '/spec/replicas' });
    expect(totalRequests(reading)).toEqual({ cpu: '3090m' });
    expect(reading.cautions).toEqual([]);
  });

  test('runs nothing without a count', () => {
    const reading = servers({ template: template() }, {});
    expect(reading.division.divided).toBe(false);
    expect(reading.components[0].effectiveReplicas).toBe(0);
  });

  test('has the sidecar beside an init container, and keeps its placement', () => {
    const spec = {
      ...podSpec(),
      initContainers: [{ name: 'maps', resources: cpu('2') }],
      nodeSelector: { pool: 'games' },
    };
    expect(servers({ template: { spec } }).entry.replicaRequirements).toEqual({
      nodeSelector: { pool: 'games' },
      resources: cpu('2030m'),
    });
  });

  test('has a caution for a fixed host port', () => {
    const ports = [{ portPolicy: 'Static', hostPort: 7000, containerPort: 7000 }];
    expect(servers({ ports, template: template() }).cautions).toEqual([
      expect.stringContaining('portPolicy'),
    ]);
  });

  test('does not take a missing pod for one that needs nothing', () => {
    expect(() => servers({})).toThrow('spec.template.spec.template.spec');
  });
});
