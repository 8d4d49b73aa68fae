// The rules that any cluster must pass, whatever the application asks.
import { RELEASE_ANNOTATION } from '../../annotations.ts';
import type { Rejection, Health } from '../candidate.ts';
import type { Rule } from './rule.ts';

function infeasible(code: string, message: string): Rejection {
  return { schedulability: 'infeasible', code, message };
}

const LOST = { code: 'Lost', message: 'is lost' };

const BY_HEALTH: Record<Health['state'], Rejection | undefined> = {
  well: undefined,
  waiting: { schedulability: 'cordoned', ...LOST },
  suspect: { schedulability: 'cordoned', ...LOST },
  gone: { schedulability: 'infeasible', ...LOST },
  returning: infeasible('Returning', 'has not been well for long enough'),
};

export const isRegistered: Rule = {
  filter: ({ isDeleted }) =>
    isDeleted ? infeasible('Deleted', 'no longer has a ManagedCluster') : undefined,
};

export const isNotReleased: Rule = {
  filter: ({ isReleased }) =>
    isReleased ? infeasible('Released', `is named in ${RELEASE_ANNOTATION}`) : undefined,
};

export const isMatched: Rule = {
  filter: ({ subscribers }) =>
    subscribers.length > 0
      ? undefined
      : infeasible('NotMatched', 'does not match spec.subscribers'),
};

export const isWell: Rule = {
  filter: ({ health }) => BY_HEALTH[health.state],
};

/** The removal of the earlier copy would take the new one with it. */
export const isNotRemoving: Rule = {
  filter: ({ cluster, isBound }) =>
    cluster.isRemoving && !isBound
      ? infeasible('StillRemoving', 'is still removing its earlier copy')
      : undefined,
};
