// The package's public surface: everything that `import … from 'stocktake'` gives, and nothing else.
export {
  ApiError,
  controllerOf,
  formatKey,
  groupOf,
  isApiError,
  isControlledBy,
  isRecord,
  isTerminalError,
  messageOf,
  parseKey,
  TerminalError,
  type KubeObject,
  type ManagedFieldsEntry,
  type ObjectKey,
  type ObjectMeta,
  type OwnerReference,
} from '@stocktake/core';
export * from '@stocktake/declarations';
export { connect, type Connection } from '@stocktake/kube/connect';
export {
  defineParser,
  podRequirements,
  Quantity,
  type Parser,
  type ParseResult,
  type ParserKind,
  type ReplicaRequirements,
  type ResourceList,
} from '@stocktake/parsers';
export {
  App,
  FeedInventory,
  Manifest,
  Subscription,
  WorkloadParser,
  type Feed,
} from '@stocktake/types';
