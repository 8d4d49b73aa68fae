import { readdirSync, readFileSync } from 'node:fs';

export interface Usage {
  cpuSeconds: number;
  peakMiB: number;
  residentMiB: number;
}

const TICKS_A_SECOND = 100;

function withDescendants(pid: number): number[] {
  const children = readdirSync(`/proc/${pid}/task`).flatMap((task) =>
    readFileSync(`/proc/${pid}/task/${task}/children`, 'utf8').split(' '),
  );
  return [pid, ...children.filter(Boolean).flatMap((child) => withDescendants(Number(child)))];
}

/** Of a process and all that it has started. The peak is the sum of each one's own. */
export function usageOf(root: number): Usage {
  const usage = { cpuSeconds: 0, peakMiB: 0, residentMiB: 0 };
  for (const pid of withDescendants(root)) {
    const [user, system] = readFileSync(`/proc/${pid}/stat`, 'utf8')
      .replace(/^.*\) /, '')
      .split(' ')
      .slice(11, 13);
    const status = readFileSync(`/proc/${pid}/status`, 'utf8');
    const mebibytes = (field: string) =>
      Number(new RegExp(`${field}:\\s+(\\d+)`).exec(status)?.[1] ?? 0) / 1024;
    usage.cpuSeconds += (Number(user) + Number(system)) / TICKS_A_SECOND;
    usage.peakMiB += mebibytes('VmHWM');
    usage.residentMiB += mebibytes('VmRSS');
  }
  return usage;
}
