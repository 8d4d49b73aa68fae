import { ensureProgram, hasGo, isBuilt, type GoTool } from '@stocktake/control-plane';
import { catalogue, type ToolName } from './catalogue.ts';

export { CONTROL_PLANE, type ToolName } from './catalogue.ts';

export function isReady(name: ToolName): Promise<boolean> {
  return isBuilt(name, catalogue[name]);
}

export async function isObtainable(name: ToolName): Promise<boolean> {
  return (await isReady(name)) || hasGo();
}

/** The path of a tool, which is built first if need be. */
export function ensureBinary(name: ToolName, tool: GoTool = catalogue[name]): Promise<string> {
  return ensureProgram(name, tool);
}
