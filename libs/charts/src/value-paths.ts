import { formatPath, toPointer, type FieldPath } from '@stocktake/core';
import { Baseline, type Difference } from './baseline.ts';
import type { Chart, Rendered } from './chart.ts';
import { leafAt } from './leaves.ts';
import { renderWith, search, type Target } from './search.ts';

export type { Target };

/** What is known of the value behind one target. With no path, no value sets it. */
export interface Finding {
  path?: FieldPath;
  /** Its template takes the number 0 for unset, and renders the text "0" rightly. */
  isZeroText?: boolean;
  /** Why setting it may be unsafe, as a clause that follows the value's name. */
  objection?: string;
  /** The objection is the chart's own, so nobody can overrule it. */
  isRefused?: boolean;
}

/** One value, and the targets that it sets. */
interface Claim {
  path: FieldPath;
  targets: Target[];
}

const BUDGET = 'PodDisruptionBudget';

function describe({ object, path, isUnreadable }: Difference, isNameRandom: boolean): string {
  const name = isNameRandom ? `a ${object.kind}` : `${object.kind} ${object.metadata.name}`;
  if (path.length === 0) return `also decides whether there is ${name}`;
  return isUnreadable
    ? `may also change ${formatPath(path)} of ${name}, which is too random to compare`
    : `also changes ${formatPath(path)} of ${name}`;
}

/** Sets each value low and high, and checks that its targets follow and that nothing else does. */
class Proof {
  readonly findings = new Map<Target, Finding>();

  constructor(
    private readonly chart: Chart,
    private readonly values: unknown,
    private readonly baseline: Baseline,
  ) {}

  /** Many at once, and one by one only if that shows a fault. */
  async examine(claims: Claim[], least: 0 | 1 | '0'): Promise<void> {
    if (claims.length === 0) return;
    const low = await this.#trial(claims, (value) => (value === Number(least) ? value + 1 : least));
    const fault = low ?? (await this.#trial(claims, (value) => value + 2));
    if (fault && claims.length > 1) {
      const half = Math.ceil(claims.length / 2);
      await this.examine(claims.slice(0, half), least);
      return this.examine(claims.slice(half), least);
    }
    for (const { path, targets } of claims)
      for (const target of targets)
        this.findings.set(target, fault ?? { path, isZeroText: least === '0' });
  }

  /** A share of 0 keeps a new database out of a cluster, and `default` would undo it. */
  async examineZero(claims: Claim[]): Promise<void> {
    if (claims.length === 0) return;
    const runningAt = async (zero: 0 | '0', some: Claim[]) => {
      const rendered = await renderWith(
        this.chart,
        this.values,
        some.map(({ path }) => [path, zero]),
      );
      const isZero = ({ key, path }: Target) =>
        rendered && (!rendered.has(key) || leafAt(rendered.get(key), path) === 0);
      return some.filter(({ targets }) => !targets.every(isZero));
    };
    const doubtful = await runningAt(0, claims);
    const beyondHelp = doubtful.length > 0 ? await runningAt('0', doubtful) : [];
    for (const target of doubtful
      .filter((claim) => !beyondHelp.includes(claim))
      .flatMap(({ targets }) => targets))
      this.findings.set(target, { ...this.findings.get(target), isZeroText: true });
  }

  /** Undefined if it went as claimed. */
  async #trial(
    claims: Claim[],
    countFor: (value: number) => number | string,
  ): Promise<Finding | undefined> {
    const path = claims[0]?.path;
    const countOf = ({ targets }: Claim) => countFor(targets[0]?.value ?? 0);
    const rendered = await renderWith(
      this.chart,
      this.values,
      claims.map((claim) => [claim.path, countOf(claim)]),
    );
    if (!rendered)
      return {
        path,
        isRefused: true,
        objection: `may not be ${claims.map(countOf)[0]}, by the chart's own rules`,
      };
    const follows = (claim: Claim) =>
      claim.targets.every(
        ({ key, path: field }) => leafAt(rendered.get(key), field) === Number(countOf(claim)),
      );
    if (!claims.every(follows)) return {};
    if (!this.#sideEffect(claims, rendered)) return undefined;
    // It may be the time of day, which one more render shows.
    this.baseline.add(await this.chart.render(this.values));
    const effect = this.#sideEffect(claims, rendered);
    return (
      effect && {
        path,
        objection: describe(effect, this.baseline.isRandom(effect.key, ['metadata', 'name'])),
      }
    );
  }

  /** Charts often leave the budget out for one replica, or work it out from the count, and that is right. */
  #sideEffect(claims: Claim[], rendered: Rendered): Difference | undefined {
    const expected = new Set(
      claims.flatMap(({ targets }) => targets.map(({ key, path }) => key + toPointer(path))),
    );
    return [...this.baseline.differencesOf(rendered)].find(
      ({ key, object, path }) => object.kind !== BUDGET && !expected.has(key + toPointer(path)),
    );
  }
}

function claimsOf(found: Map<Target, FieldPath>): Claim[] {
  const claims = new Map<string, Claim>();
  for (const [target, path] of found)
    claims.set(toPointer(path), {
      path,
      targets: [...(claims.get(toPointer(path))?.targets ?? []), target],
    });
  return [...claims.values()];
}

/**
 * Finds by rendering which value sets each target, and proves it.
 * @param renders At least two, made with `values`.
 */
export async function findValuePaths(
  chart: Chart,
  {
    values,
    renders: [first, ...repeats],
    hints,
  }: { values: unknown; renders: [Rendered, ...Rendered[]]; hints: FieldPath[] },
  targets: readonly Target[],
): Promise<Map<Target, Finding>> {
  const baseline = new Baseline(first);
  for (const repeat of repeats) baseline.add(repeat);
  const steady = targets.filter(({ key, path }) => !baseline.isRandom(key, path));
  const claims = steady.length > 0 ? claimsOf(await search(chart, values, steady, hints)) : [];
  const isOfBudget = ({ key }: Target) => first.get(key)?.kind === BUDGET;
  const ofBudgets = claims.filter((claim) => claim.targets.every(isOfBudget));
  const others = claims
    .filter((claim) => !ofBudgets.includes(claim))
    .map((claim) => ({ ...claim, targets: claim.targets.filter((target) => !isOfBudget(target)) }));
  const proof = new Proof(chart, values, baseline);
  await proof.examine(others, 1);
  await proof.examineZero(others);
  // Apart, since at a count of 1 a budget may be gone. Its share can be 0.
  await proof.examine(ofBudgets, 0);
  const isUnproved = (claim: Claim) => claim.targets.some((one) => !proof.findings.get(one)?.path);
  await proof.examine(ofBudgets.filter(isUnproved), '0');
  return proof.findings;
}
