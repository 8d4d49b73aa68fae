export interface SelectorRequirement {
  key: string;
  operator: 'In' | 'NotIn' | 'Exists' | 'DoesNotExist' | 'Gt' | 'Lt';
  values?: string[];
}

const REQUIREMENT =
  /^(?<not>!)?\s*(?<key>[\w./-]+)(?:\s*(?<sign>==?|!=|<|>)\s*(?<value>[\w.-]*)|\s+(?<word>in|notin)\s*\((?<list>[\w\s.,-]*)\))?$/;
const OPERATORS: Record<string, SelectorRequirement['operator']> = {
  '=': 'In',
  '==': 'In',
  in: 'In',
  '!=': 'NotIn',
  notin: 'NotIn',
  '>': 'Gt',
  '<': 'Lt',
};

/** A label selector as kubectl writes it, such as `tier in (web, api),!canary`. */
export function parseSelector(selector = ''): SelectorRequirement[] {
  if (selector.trim() === '') return [];
  return selector.split(/,(?![^(]*\))/).map((text) => {
    const {
      not,
      key,
      sign,
      value = '',
      word = '',
      list = value,
    } = REQUIREMENT.exec(text.trim())?.groups ?? {};
    const operator = OPERATORS[sign ?? word];
    if (!key || (not && operator)) {
      throw new Error(
        `label selector ${JSON.stringify(selector)}: write terms such as a=b, a!=b, a in (b,c), a or !a, with commas between`,
      );
    }
    return operator
      ? { key, operator, values: list.split(',').map((item) => item.trim()) }
      : { key, operator: not ? 'DoesNotExist' : 'Exists' };
  });
}

export function matchesSelector(
  requirements: readonly SelectorRequirement[],
  labels: Record<string, string> = {},
): boolean {
  return requirements.every(({ key, operator, values = [] }) => {
    const value = Object.hasOwn(labels, key) ? labels[key] : undefined;
    if (value === undefined) return operator === 'NotIn' || operator === 'DoesNotExist';
    if (operator === 'In' || operator === 'NotIn')
      return values.includes(value) === (operator === 'In');
    if (operator === 'Gt') return Number(value) > Number(values[0]);
    return operator === 'Lt' ? Number(value) < Number(values[0]) : operator === 'Exists';
  });
}
