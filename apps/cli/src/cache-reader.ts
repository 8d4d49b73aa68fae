import type { LoadSetting } from '@stocktake/controllers';
import { readerForController, type MemoryCache } from '@stocktake/planner';

/** Gives what `loadApplication` reads through, for a command that has no reconcile and no trace. */
export function readerOf(cache: MemoryCache): LoadSetting['context'] {
  return { ...readerForController(cache), span: (_name, _attributes, work) => work() };
}
