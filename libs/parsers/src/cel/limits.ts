/** The limits on a WorkloadParser's expressions. The CRD also caps each at 4,096 characters. */
export const CEL_LIMITS = {
  nodes: 1000,
  depth: 64,
  /** For all the expressions that read one workload, together. */
  cost: 1_000_000,
  textLength: 4096,
  listLength: 10_000,
};
