export * from './annotations.ts';
export {
  describeApplication,
  inThousandths,
  type Application,
  type Shape,
  type Workload,
} from './application/application.ts';
export { listAt, recordAt, textAt } from './application/loose.ts';
export { structureOf, type Structure } from './application/structure.ts';
export { textsOf } from './application/texts.ts';
export { cautionsOf, feedsToQuote, type Landing } from './cautions/cautions.ts';
export {
  countOf,
  describeFeed,
  feedKey,
  nameOf,
  runsPods,
  type ChartPart,
  type ReadFeed,
  isTarget,
} from './feeds.ts';
export { groupKindOf, kindKey, type GroupKind } from './kinds.ts';
export { listed } from './listed.ts';
export {
  nameOfCluster,
  namespaceOfCluster,
  placeByWeight,
  placementOf,
  UNPLACED,
  unplaced,
  type Placement,
} from './placement.ts';
export { clustersToAsk } from './schedule/ask.ts';
export type { Choice } from './schedule/explain.ts';
export type { Cluster, Delivery, Memory, Present, Warning } from './schedule/model.ts';
export { place, type Decision } from './schedule/place.ts';
export { readPolicy, readSelector, readSubscribers, type Policy } from './schedule/policy.ts';
export { UNSCHEDULABLE } from './schedule/taints.ts';
export { sum } from './seats.ts';
export { apportion } from './shares/apportion.ts';
export { companionFields, readCompanion, type Companion } from './shares/companions.ts';
export type { FieldShare } from './shares/field-share.ts';
export { planShares, type FeedShares } from './shares/plan.ts';
export { scaledBy } from './shares/relations.ts';
export {
  observe,
  type ClusterHealth,
  type Observation,
  type Sighting,
  type State,
} from './running.ts';
