import type { Taint } from 'kubernetes-types/core/v1.js';
import type { Placement } from '../placement.ts';

// What `place` is told, beside the application. Times are milliseconds since the epoch.

/** What a cluster has made of the application. */
export interface Delivery {
  /** Absent until its agent has tried. */
  phase?: 'Success' | 'Failure';
  /** What the agent gave as the cause. It can quote the objects, so never store it. */
  failure?: string;
  /** By `feedKey`: the count that it was given, and how many are ready, where each is known. */
  workloads: Record<string, { count?: number; ready?: number }>;
}

export interface Cluster {
  /** `NAMESPACE/NAME` of the ManagedCluster. */
  key: string;
  labels: Record<string, string>;
  taints: Taint[];
  /** Set while Clusternet does not count it as ready. */
  lost?: { markedAt?: number; lastHeardAt?: number };
  heartbeatMs?: number;
  /** Of all its nodes, in thousandths. */
  allocatable?: Record<string, number>;
  nodes?: number;
  /** By workload: how many more pods its predictor has room for. */
  predicted?: Record<string, number>;
  delivery?: Delivery;
  /** Another Subscription, whose data there would go with this one's Namespace or CRD. */
  tenant?: string;
}

/** A bound cluster that was lost, until it has its share back. */
export interface Absence {
  lostAt: number;
  /** Most clusters went quiet with it. */
  isSuspect?: true;
  /** Set once it has given up its share: its largest count until then. */
  gaveUp?: number;
  wellAt?: number;
}

/** What one decision hands to the next, beyond the placement itself. */
export interface Memory {
  home?: string;
  absences?: Record<string, Absence>;
  /** When each bound cluster was first seen with a taint that is tolerated only for a time. */
  taintedAt?: Record<string, number>;
  /** Pods are moving, and these clusters must be filled before any other is emptied. */
  move?: { since: number; into: string[] };
  /** When pods were last added while others found no room. */
  shortSince?: number;
  /** The shares of workloads whose counts are left to their autoscalers. */
  autoscaled?: Placement;
  /** Replicas of charts' workloads that are in no cluster, which the inventory cannot show. */
  unplacedOfCharts?: number;
}

/** The placement as it stands. */
export interface Present extends Placement {
  /** Feeds that went whole to every cluster. */
  whole?: string[];
  /** Stocktake made it. */
  isOurs?: boolean;
  memory?: Memory;
}

export interface Warning {
  reason: string;
  message: string;
  /** It often passes by itself within this time. */
  afterMs?: number;
}
