// A reconcile makes one call to begin and one to finish. Those in between are only for what it asks for.
import type { ClaimCall, LuaList, WorkItem } from '@stocktake/queue';
import { cacheKeyScript } from './lua/index.ts';
import beginSource from './lua/scripts/begin.lua?raw';
import finishSource from './lua/scripts/finish.lua?raw';
import readHeldSource from './lua/scripts/read-held.lua?raw';
import reportSource from './lua/scripts/report.lua?raw';
import takePlaceSource from './lua/scripts/take-place.lua?raw';
import type { QueuedEvents } from './queued-events.ts';
import type { Entries, Question } from './reader.ts';
import type { StepBounds } from './rollback-guard.ts';
import type { WriteThrough } from './write-through.ts';

/** The fields of a record that reconciles leave for each other, as JSON. `false` is an absent one. */
export type Fields = Partial<
  Record<
    'status' | 'failure' | 'reported' | 'writeLoop' | 'timer' | 'lostChildren' | 'cleanedUp',
    string | false
  >
>;

interface BeginCall extends ClaimCall {
  bounds: StepBounds;
  primary: string;
  shape: string;
  /** For each owned kind, the index prefix of the object's children. With `isByUid`, `UID` stands for its uid. */
  owned: { kind: string; prefix: string; isByUid: boolean }[];
  pageSize: number;
}

export interface Begun {
  item: WorkItem;
  entry: string | false;
  fields: Fields;
  /** As JSON: the kinds that were found at run time, and whose children are cached. */
  servedKinds: string | false;
  mayHaveLostChild: boolean;
  isStatusInDoubt: boolean;
  prefetched: LuaList<{ question: Question; entries: Entries }>;
}

export const begin = cacheKeyScript<
  BeginCall,
  { step: string; refusal?: 'unready' | 'foreign'; begun?: Begun }
>(beginSource);

/** Names a reconcile and its object. The uid is empty if the object is gone. */
export interface Hold {
  key: string;
  holder: string;
  primary: string;
  uid: string;
}

export const takePlace = cacheKeyScript<
  Hold & { item: WorkItem; group: string; limit: number; now: number },
  boolean
>(takePlaceSource);

export interface Standing {
  isOwnerGone: boolean;
  /** A child was deleted, or children were listed, and the cache may not yet show that their owner went. */
  mayHaveLostChild: boolean;
}

export const read = cacheKeyScript<
  Hold & { shape: string; bounds: StepBounds; questions: Question[] },
  (Standing & { answers: Entries[]; step: string }) | 'unready' | false
>(readHeldSource);

interface HandOver extends Hold {
  writes: WriteThrough[];
  status?: string;
  /** For the status-writer's queues. */
  item: WorkItem;
}

export const report = cacheKeyScript<
  HandOver,
  { isPending: boolean; refusal: string | false; entry: string | false } | false
>(reportSource);

export interface FinishCall extends HandOver {
  fields: Fields;
  /** Cleared unless more children have been lost since this count was read. */
  lostChildren?: string | false;
  standingEvents?: QueuedEvents;
  routineEvents?: QueuedEvents;
  /** Other people's objects that hold a wanted name, at the versions that were read. */
  blockers: { kind: string; key: string; version: string }[];
  /** Set if the reconcile knows that it must run again. */
  requeue?: WorkItem;
  /** Queued if a child or a blocker turns out to have been changed by others meanwhile. */
  ifOutdated: WorkItem;
}

export const finish = cacheKeyScript<FinishCall>(finishSource);
