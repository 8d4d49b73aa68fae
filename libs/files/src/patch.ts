import { allowanceFor, expand } from './expand.ts';
import { loadYaml } from './yaml.ts';

/** Reads a patch that is written as YAML or JSON. Its nulls stay, since they remove fields. */
export function parsePatch(text: string): unknown {
  const [document] = loadYaml(text);
  const refuse = (_path: unknown, problem: string) => new Error(problem);
  return expand(document, allowanceFor(text), refuse, { keepsNulls: true });
}
