// Gives each AddressClaim an address of its pool, and never one address to two claims.
import {
  defineController,
  defineResource,
  source,
  standardStatus,
  TerminalError,
  watch,
  withRules,
  z,
  type ObjectOf,
  type ReconcileContext,
} from 'stocktake';

const names = { group: 'addresses.example.com', version: 'v1' };
const unchanging = { rule: 'self == oldSelf', message: 'make a new one instead' };

export const AddressPool = defineResource({
  ...names,
  kind: 'AddressPool',
  spec: z.object({
    prefix: withRules(z.string().regex(/^\d+\.\d+\.\d+$/), unchanging),
    size: z.int().min(1).max(254).describe('The pool has PREFIX.1 to PREFIX.SIZE.'),
  }),
});

export const AddressClaim = defineResource({
  ...names,
  kind: 'AddressClaim',
  spec: z.object({ pool: withRules(z.string(), unchanging) }),
  status: z.object({ ...standardStatus, address: z.string().optional() }),
  columns: [{ name: 'Address', type: 'string', jsonPath: '.status.address' }],
});
type AddressClaim = ObjectOf<typeof AddressClaim>;

/** A claim's child, named after its address. The API server lets only one object have a name. */
export const Address = defineResource({
  ...names,
  kind: 'Address',
  spec: z.object({ pool: z.string() }),
});

const poolOf = ({ metadata, spec }: { metadata: { namespace?: string }; spec: { pool: string } }) =>
  `${metadata.namespace}/${spec.pool}`;

const addresses = source(Address, { indexes: { pool: (address) => [poolOf(address)] } });
const claims = source(AddressClaim, {
  indexes: {
    pool: (claim) => [poolOf(claim)],
    waitingFor: (claim) => (claim.status?.address ? [] : [poolOf(claim)]),
  },
});

async function freeAddress(claim: AddressClaim, context: ReconcileContext<AddressClaim>) {
  const { namespace } = claim.metadata;
  const pool = await context.get(AddressPool, { namespace, name: claim.spec.pool });
  if (!pool) throw new TerminalError('NoPool', `spec.pool: create the pool ${claim.spec.pool}`);
  const taken = new Set([
    ...(await context.find(addresses, 'pool', poolOf(claim))).map(({ metadata }) => metadata.name),
    // A claim whose Address has been deleted by hand is about to make it again.
    ...(await context.find(claims, 'pool', poolOf(claim))).map(({ status }) => status?.address),
  ]);
  const all = Array.from({ length: pool.spec.size }, (_, at) => `${pool.spec.prefix}.${at + 1}`);
  const free = all.find((address) => !taken.has(address));
  if (free) return free;
  throw new TerminalError('PoolFull', `the pool ${claim.spec.pool} is full: raise its size`);
}

export const allocator = defineController({
  name: 'allocator',
  for: claims,
  owns: [addresses],
  watches: [
    watch(AddressPool, ({ metadata }, cache) =>
      cache.find(claims, 'waitingFor', `${metadata.namespace}/${metadata.name}`),
    ),
    // Only a deletion passes these filters, and either can be the one that frees an address.
    watch(addresses, (address, cache) => cache.find(claims, 'waitingFor', poolOf(address)), {
      when: () => false,
    }),
    watch(claims, (claim, cache) => cache.find(claims, 'waitingFor', poolOf(claim)), {
      when: () => false,
    }),
  ],
  // Claims of one pool take turns, so each sees what the last one took. Pools do not wait for each other.
  limits: { concurrency: 1, groupBy: poolOf },

  async reconcile(claim, context) {
    // A worker can die after it has made the child, and before the status is stored.
    const [held] = await context.children(addresses);
    const address =
      claim.status?.address ?? held?.metadata.name ?? (await freeAddress(claim, context));
    return {
      children: [Address.build({ metadata: { name: address }, spec: { pool: claim.spec.pool } })],
      ifWritten: {
        status: { address },
        conditions: [{ type: 'Ready', status: true, reason: 'Allocated' }],
      },
    };
  },
});
