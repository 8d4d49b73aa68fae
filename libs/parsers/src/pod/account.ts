import {
  containerTotal,
  defaultedPodLevel,
  podTotals,
  type PodTerms,
  type Side,
  type Term,
} from './arithmetic.ts';

function describeTerm(term: Term, side: Side, resource: string): string {
  const role = term.role === 'container' ? '' : `${term.role} `;
  const defaulted = side === 'requests' && term.defaulted.includes(resource) ? ', its limit' : '';
  return `${String(term[side].get(resource))} (${role}${term.name}${defaulted})`;
}

function describeContainers(containers: readonly Term[], side: Side, resource: string): string {
  const terms = containers.filter((term) => term[side].has(resource));
  const sum = (some: Term[]) => some.map((term) => describeTerm(term, side, resource)).join(' + ');
  const startUps = terms.flatMap((term, index) =>
    term.role === 'init'
      ? [sum([term, ...terms.slice(0, index).filter(({ role }) => role === 'sidecar')])]
      : [],
  );
  const moments = [sum(terms.filter(({ role }) => role !== 'init')), ...startUps].filter(Boolean);
  return moments.length > 1 ? `max(${moments.join(', ')})` : moments.join('');
}

function describeBase(terms: PodTerms, side: Side, resource: string): string {
  const { containers, podLevel } = terms;
  const stated = podLevel[side].get(resource);
  if (stated) return `${stated.toString()} (pod-level)`;
  const defaulted = defaultedPodLevel(terms)[side].get(resource);
  if (defaulted && containerTotal(containers, side).get(resource)?.compare(defaulted) !== 0) {
    return `${defaulted.toString()} (pod-level ${side === 'requests' ? 'limit' : 'request'})`;
  }
  return describeContainers(containers, side, resource);
}

/** One line for each resource, such as `requests.cpu = 100m (app) + 50m (sidecar log) = 150m`. */
export function describeArithmetic(terms: PodTerms): string[] {
  const totals = podTotals(terms);
  return (['requests', 'limits'] as const).flatMap((side) =>
    [...totals[side]].map(([resource, total]) => {
      const overhead = total.isZero ? undefined : terms.overhead.get(resource);
      const sum = [
        describeBase(terms, side, resource),
        overhead && `${String(overhead)} (overhead)`,
      ]
        .filter(Boolean)
        .join(' + ');
      const result = / \+ |^max/.test(sum) || !sum ? total.toString() : '';
      return [`${side}.${resource}`, sum, result].filter(Boolean).join(' = ');
    }),
  );
}
