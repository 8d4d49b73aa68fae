// Gets the programs that a control plane runs, by building or unpacking those that are missing.
// The image is bundled with programs.image.ts in place of this file, so reach that code only through here.
import { controlPlane, ensureProgram, jaeger } from './go/index.ts';

export * from './debian.ts';
export * from './go/index.ts';
export { ensureRedis } from './redis-programs.ts';

const SERVERS = { ...controlPlane, jaeger };

export type ProgramName = keyof typeof SERVERS;

/** The path of one of Kubernetes' programs or of Jaeger, which is built first if need be. */
export function programPath(name: ProgramName): Promise<string> {
  return ensureProgram(name, SERVERS[name]);
}
