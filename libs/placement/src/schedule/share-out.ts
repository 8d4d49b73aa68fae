import type { Workload } from '../application/application.ts';
import { allot, sum, type Bid, type Seat } from '../seats.ts';
import type { Offer } from './offers.ts';
import { AMPLE } from './room.ts';
import type { Survey } from './survey.ts';

interface Slot extends Bid {
  offer: Offer;
  held: number;
  tier: number;
}

/** Among equal claims: a share that is owed, then one that is held, then the emptier cluster. */
function breakTie(a: Seat<Slot>, b: Seat<Slot>): number {
  const claim = ({ bid, number }: Seat<Slot>) =>
    2 * Number(number <= bid.offer.owed) + Number(number <= bid.held);
  return claim(b) - claim(a) || a.number - b.number || a.bid.offer.lot - b.bid.offer.lot;
}

/** Fills each tier as far as it goes before the next gets more than its least. */
function fill(total: number, slots: readonly Slot[]): number[] {
  if (slots.every(({ tier }) => tier === slots[0]?.tier)) return allot(total, slots, breakTie);
  const tiers = new Map<number, Slot[]>();
  for (const slot of slots) {
    const tier = tiers.get(slot.tier);
    if (tier) tier.push(slot);
    else tiers.set(slot.tier, [slot]);
  }
  const counts = new Map<Slot, number>();
  let left = total - sum(slots.map(({ least }) => least));
  for (const [, tier] of [...tiers].sort(([a], [b]) => b - a)) {
    const least = sum(tier.map((slot) => slot.least));
    const parts = allot(left + least, tier, breakTie);
    tier.forEach((slot, at) => counts.set(slot, parts[at] ?? 0));
    left -= sum(parts) - least;
  }
  return slots.map((slot) => counts.get(slot) ?? 0);
}

/** Raises each slot's least towards its claim, as far as the total allows. */
function grant(
  total: number,
  slots: readonly Slot[],
  claimOf: (slot: Slot, at: number) => number,
): void {
  const claims = slots.map((slot, at): Slot => {
    const { offer, held, least, weight, tier } = slot;
    return {
      offer,
      held,
      least,
      most: Math.max(least, Math.min(slot.most, claimOf(slot, at))),
      weight,
      tier,
    };
  });
  const granted = fill(total, claims);
  slots.forEach((slot, at) => (slot.least = granted[at] ?? 0));
}

/** Adds or takes away only the difference, so that no pod moves for the sake of balance. */
function fillAroundHeld(total: number, slots: readonly Slot[]): number[] {
  grant(total, slots, ({ held }) => held);
  return fill(total, slots);
}

/** Room changes all the time, so it moves pods only to a cluster that has none yet. */
function fillByRoom(total: number, slots: readonly Slot[]): number[] {
  const joining = slots.filter(({ offer }) => !offer.isBound);
  const ideal = joining.length > 0 ? fill(total, slots) : [];
  const bestTier = joining.reduce((best, { offer }) => Math.max(best, offer.tier), -Infinity);
  grant(total, slots, ({ offer, held }) =>
    offer.isBound ? Math.min(offer.owed, held) : offer.owed,
  );
  grant(total, slots, ({ offer, held }) => (offer.tier >= bestTier ? Math.min(held, 1) : 0));
  grant(total, slots, ({ offer }, at) => (offer.isBound ? 0 : (ideal[at] ?? 0)));
  return fillAroundHeld(total, slots);
}

/** A count that falls gives up the pods of lost clusters first, but unbinds one only to spare a well one. */
function cutLostFirst(total: number, slots: readonly Slot[]): void {
  const isLost = ({ offer }: Slot) => offer.health.state !== 'well';
  let surplus = sum(slots.map(({ held }) => held)) - total;
  let spare = total - slots.filter((slot) => slot.held > 0 && !isLost(slot)).length;
  for (const slot of slots.filter(isLost)) {
    const kept = Math.max(slot.least, slot.held - surplus, Number(spare-- > 0));
    if (surplus <= 0 || kept >= slot.held) continue;
    slot.most = Math.min(slot.most, kept);
    surplus -= slot.held - kept;
  }
}

export interface Bounds {
  least(offer: Offer): number;
  most?(offer: Offer): number;
}

/** One workload's replicas over some clusters. They add up to less if there is no room, and to more for the least. */
export function shareOut(
  { application, holdings }: Survey,
  workload: Workload,
  { offers, total, isStuck }: { offers: readonly Offer[]; total: number; isStuck?: boolean },
  bounds: Bounds,
): number[] {
  const { packs, strategy } = application.policy;
  const slots = offers.map((offer, at): Slot => {
    const held = holdings.of(workload, offer.key);
    const least = bounds.least(offer);
    const room = offer.standing === 'closed' ? held : (offer.room?.most(workload) ?? AMPLE);
    return {
      offer,
      held,
      least,
      most: Math.max(least, Math.min(room, bounds.most?.(offer) ?? AMPLE)),
      weight: offer.room
        ? Math.max(offer.room.capacity(workload), held, 1)
        : offer.weight || Number(workload.staysPut && held > 0),
      tier: packs ? offer.tier * offers.length - at : offer.tier,
    };
  });
  if (workload.staysPut || isStuck) return fillAroundHeld(total, slots);
  if (!holdings.present.memory?.move) cutLostFirst(total, slots);
  return strategy === 'Dynamic' ? fillByRoom(total, slots) : fill(total, slots);
}
