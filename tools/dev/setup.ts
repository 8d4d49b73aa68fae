import { ensureBinary, isObtainable, type ToolName } from '../go-tools/index.ts';
import { say } from '@stocktake/control-plane';

export async function ensureTools(names: ToolName[]): Promise<void> {
  for (const name of names) await ensureBinary(name);
}

/** For tools that few tests need, so that the lack of Go does not stop all the others. */
export async function ensureToolsWherePossible(names: ToolName[]): Promise<void> {
  for (const name of names) {
    if (await isObtainable(name)) await ensureBinary(name);
    else say(`Without Go, ${name} cannot be built, and the tests that need it cannot run.`);
  }
}
