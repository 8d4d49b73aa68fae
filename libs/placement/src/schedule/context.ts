import type { Application } from '../application/application.ts';
import type { CurrentAssignment } from './current.ts';
import type { Cluster } from './model.ts';

/** What all the stages of one decision share. */
export interface Context {
  application: Application;
  current: CurrentAssignment;
  /** Every cluster of the hub. */
  fleet: readonly Cluster[];
  now: number;
}
