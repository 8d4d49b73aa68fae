// The fourth stage: which of the feasible clusters the application goes to.
import type { Candidate } from '../candidate.ts';
import type { Context } from '../context.ts';
import { selectHome } from './home.ts';
import type { Selection } from './selection.ts';
import { selectSeveral } from './several.ts';

export function select(context: Context, candidates: readonly Candidate[]): Selection {
  return context.application.livesInOneCluster
    ? selectHome(context, candidates)
    : selectSeveral(context, candidates);
}
