import { canObtain, ensureProgram, type GoTool } from '@stocktake/control-plane';
import { catalogue, type ToolName } from './catalogue.ts';

export { CONTROL_PLANE, type ToolName } from './catalogue.ts';

export function isObtainable(name: ToolName): Promise<boolean> {
  return canObtain(name, catalogue[name]);
}

/** The path of a tool, which is built first if need be. */
export function ensureBinary(name: ToolName, tool: GoTool = catalogue[name]): Promise<string> {
  return ensureProgram(name, tool);
}
