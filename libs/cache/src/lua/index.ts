// The cache's scripts are in `scripts`, and what they share is in `modules`.
import { defineKeyScript, defineScript } from '@stocktake/queue';
import ahead from './modules/ahead.lua?raw';
import entries from './modules/entries.lua?raw';
import events from './modules/events.lua?raw';
import groups from './modules/groups.lua?raw';
import handOver from './modules/hand-over.lua?raw';
import kinds from './modules/kinds.lua?raw';
import pruning from './modules/pruning.lua?raw';
import questions from './modules/questions.lua?raw';
import steps from './modules/steps.lua?raw';

const MODULES = {
  ahead,
  entries,
  events,
  groups,
  'hand-over': handOver,
  kinds,
  pruning,
  questions,
  steps,
};

export function cacheScript<Args, Reply = false>(source: string) {
  return defineScript<Args, Reply>(source, MODULES);
}

export function cacheKeyScript<Call, Reply = false>(source: string) {
  return defineKeyScript<Call, Reply>(source, MODULES);
}
