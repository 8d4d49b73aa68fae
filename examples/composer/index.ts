// A Composition lists objects of any kinds in one API group. Each is made once the one before it is Ready.
import {
  anyKind,
  defineController,
  defineResource,
  findCondition,
  standardStatus,
  withPolicy,
  z,
  type Condition,
  type KubeObject,
} from 'stocktake';

export const Composition = defineResource({
  group: 'compose.example.com',
  version: 'v1',
  kind: 'Composition',
  spec: z.object({
    parts: z.array(
      z.object({
        apiVersion: z.string(),
        kind: z.string(),
        name: z.string(),
        spec: z.record(z.string(), z.unknown()).optional(),
      }),
    ),
  }),
  status: z.object({ ...standardStatus, readyParts: z.int().optional() }),
});

type Part = KubeObject & { status?: { conditions?: Condition[] } };

export const composer = defineController({
  name: 'composer',
  for: Composition,
  // The CRDs of this group may be installed at any time.
  owns: [anyKind({ groups: ['parts.example.com'] })],

  async reconcile({ spec: { parts } }, context) {
    const children = [];
    let readyParts = 0;
    for (const [at, { name, ...part }] of parts.entries()) {
      const isDue = readyParts === at;
      children.push(withPolicy({ ...part, metadata: { name } }, { when: isDue }));
      const live = await context.child<Part>(part, name);
      if (isDue && live && findCondition(live, 'Ready')?.status === 'True') readyParts++;
    }
    const awaited = parts[readyParts];
    const ready = awaited
      ? {
          status: false,
          reason: 'Waiting',
          message: `${awaited.kind} ${awaited.name} is not Ready`,
        }
      : { status: true, reason: 'Composed' };
    return {
      children,
      status: { readyParts },
      ifWritten: { conditions: [{ type: 'Ready', ...ready }] },
    };
  },
});
