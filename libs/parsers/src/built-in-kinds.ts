const EVERY_VERSION = ['apps/v1', 'apps/v1beta2', 'apps/v1beta1', 'extensions/v1beta1'];

/** The kinds that Clusternet's own controller reads, in every version that it knows. */
export const BUILT_IN_KINDS = {
  Deployment: EVERY_VERSION,
  ReplicaSet: ['apps/v1', 'apps/v1beta2', 'extensions/v1beta1'],
  StatefulSet: EVERY_VERSION,
};
