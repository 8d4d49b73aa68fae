// Follows an application until its last change runs everywhere, or will not.
import {
  formatDuration,
  formatKey,
  isApiError,
  isControlledBy,
  messageOf,
  sleep,
  unlessNotFound,
  type ObjectKey,
} from '@stocktake/core';
import { findCondition, type ClusterClient } from '@stocktake/declarations';
import { Placement, Subscription, type RolloutStatus } from '@stocktake/types';
import { Freshness } from '../placement/freshness.ts';
import { printable } from '../table.ts';

const LOOK_MS = 500;
const DEFAULT_WAIT_MS = 300_000;

export interface FollowOptions {
  /** In seconds. */
  timeout?: number;
  /** The revision that must be the newest. */
  revision?: number;
  watch?: boolean;
  /** Only the feeds as they are count as released, and not a revision that someone went back to. */
  wantsFeeds?: boolean;
}

interface Standing {
  /** `Returning`: it has failed, and the clusters are going back. `Releasing` ends by a deadline of its own. */
  state: 'Waiting' | 'Releasing' | 'Returning' | 'Succeeded' | 'Failed';
  message: string;
}

const UNANSWERED: Standing = { state: 'Waiting', message: 'Waiting for Stocktake to look at it.' };

/** Gives how it stands by its release alone, if that decides. */
function standingOfRelease(
  { phase, isSettled, message }: RolloutStatus,
  reason?: string,
  wantsFeeds?: boolean,
): Standing | undefined {
  if (reason === 'Undone' && !wantsFeeds)
    return isSettled
      ? { state: 'Succeeded', message }
      : { state: 'Waiting', message: 'Waiting for the clusters to run it.' };
  // An undo that is taken back has failed, but it leaves the clusters with the feeds as they are.
  const hasFailed = phase === 'RolledBack' && (reason === 'RolledBack' || !wantsFeeds);
  return hasFailed ? { state: isSettled ? 'Failed' : 'Returning', message } : undefined;
}

function standingOf(placement: Placement, wantsFeeds?: boolean): Standing {
  const rollout = placement.status?.rollout;
  const { status, reason, message = '' } = findCondition(placement, 'Ready') ?? {};
  const ofRelease = rollout && standingOfRelease(rollout, reason, wantsFeeds);
  if (ofRelease) return ofRelease;
  if (status === 'True') return { state: 'Succeeded', message };
  if (findCondition(placement, 'Stalled')?.status === 'True') return { state: 'Failed', message };
  if (rollout?.phase === 'Progressing') return { state: 'Releasing', message };
  // Any other message may begin with a cluster's name.
  return { state: 'Waiting', message: /^[a-z]/.test(message) ? `Waiting: ${message}` : message };
}

/** Gives how it stands, by a status that is of every change made before this command began. */
async function look(
  client: ClusterClient,
  key: ObjectKey,
  freshness: Freshness,
  { revision, wantsFeeds }: FollowOptions,
): Promise<Standing> {
  const [placement, subscription] = await Promise.all([
    unlessNotFound(client(Placement).get(key)),
    client(Subscription).get(key),
  ]);
  if (!subscription)
    return { state: 'Failed', message: `There is no Subscription ${formatKey(key)}.` };
  if (!placement || !isControlledBy(placement, subscription)) return UNANSWERED;
  if (!(await freshness.isFresh(placement))) return UNANSWERED;
  const { observedGeneration, rollout } = placement.status ?? {};
  if (observedGeneration !== placement.metadata.generation) return UNANSWERED;
  const newest = placement.spec.rollout?.revision;
  if (revision && newest && revision !== newest && rollout?.phase !== 'Pending')
    return {
      state: 'Failed',
      message: `The newest revision is ${newest}, and not ${revision}.`,
    };
  return standingOf(placement, wantsFeeds);
}

/** Gives a failure to reach the hub as something to wait out, unless the hub has refused. */
function whileUnreachable(error: unknown): Standing {
  if (isApiError(error, 401, 403) || messageOf(error).includes('forbidden')) throw error;
  return { state: 'Waiting', message: `The hub cannot be read: ${messageOf(error)}` };
}

/** Prints each step of a release. @throws if it is taken back or stalls, or the time is up. */
export async function followRollout(
  client: ClusterClient,
  key: ObjectKey,
  options: FollowOptions,
): Promise<void> {
  const freshness = new Freshness(client);
  const allowedMs = options.timeout === undefined ? DEFAULT_WAIT_MS : options.timeout * 1000;
  let startedAt = Date.now();
  let last = UNANSWERED;
  for (; Date.now() < startedAt + allowedMs; await sleep(LOOK_MS)) {
    const standing = await look(client, key, freshness, options).catch(whileUnreachable);
    const { state, message } = standing;
    if (state === 'Failed') throw new Error(printable(message));
    if (state === 'Succeeded')
      return console.log(
        `${printable(message)}\nSubscription ${formatKey(key)} successfully rolled out`,
      );
    if (standing === UNANSWERED) continue;
    if (message !== last.message)
      console.log(
        printable(
          state === 'Returning' ? 'It has failed. Waiting for the clusters to go back.' : message,
        ),
      );
    last = standing;
    if (options.watch === false && state !== 'Returning') return;
    if (options.watch === false) break;
    if (state === 'Releasing' && options.timeout === undefined) startedAt = Date.now();
  }
  if (last.state === 'Returning')
    throw new Error(printable(`${last.message} Not every cluster has gone back yet.`));
  const hint =
    last === UNANSWERED
      ? 'Stocktake has not looked at it; see "stocktake status", and whether its spec.schedulerName is stocktake.'
      : last.message;
  throw new Error(printable(`not rolled out after ${formatDuration(allowedMs)}: ${hint}`));
}
