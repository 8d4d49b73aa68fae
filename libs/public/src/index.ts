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
export * from '@stocktake/sdk';
export {
  App,
  FeedInventory,
  Manifest,
  Subscription,
  WorkloadParser,
  type Feed,
} from '@stocktake/types';
