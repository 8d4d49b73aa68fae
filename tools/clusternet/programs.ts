// Clusternet's four programs, which come ready-made from the folder CLUSTERNET_BIN.
import { existsSync } from 'node:fs';
import { resolve } from 'node:path';

export const SYSTEM_NAMESPACE = 'clusternet-system';

export const PROGRAMS = ['hub', 'scheduler', 'controller-manager', 'agent'] as const;
export type Program = (typeof PROGRAMS)[number];

export function pathOf(program: Program): string {
  return resolve(process.env.CLUSTERNET_BIN ?? '', `clusternet-${program}`);
}

export function requirePrograms(): void {
  if (process.env.CLUSTERNET_BIN && PROGRAMS.map(pathOf).every(existsSync)) return;
  const names = PROGRAMS.map((program) => `clusternet-${program}`).join(', ');
  throw new Error(`Set CLUSTERNET_BIN to a folder that holds ${names}.`);
}

const STOCK_GATES: Record<Program, Record<string, boolean>> = {
  hub: { SocketConnection: true, ShadowAPI: true },
  scheduler: { FailOver: true, FeasibleClustersToleration: true },
  'controller-manager': {
    SocketConnection: true,
    Deployer: true,
    FeedInUseProtection: true,
    FeedInventory: true,
    ClusterInit: false,
  },
  agent: { SocketConnection: true, AppPusher: true, Recovery: true, Predictor: true },
};

/** The flag with the feature gates that Clusternet's own manifests set, and these changes to them. */
export function gatesFlag(program: Program, changes: Record<string, boolean> = {}): string {
  const gates = Object.entries({ ...STOCK_GATES[program], ...changes });
  return `--feature-gates=${gates.map(([name, isOn]) => `${name}=${isOn}`).join(',')}`;
}
