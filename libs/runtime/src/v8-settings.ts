import { PerformanceObserver } from 'node:perf_hooks';
import { getHeapSpaceStatistics, setFlagsFromString } from 'node:v8';

const FLAGS = [
  // V8 lets garbage grow to four times what is live, and a list makes a great deal of it.
  '--heap-growing-percent=40',
  // Optimizing the HTTP parser, which is WebAssembly, takes over 20 MiB for a moment.
  '--no-wasm-tier-up',
  '--no-wasm-dynamic-tiering',
  // Node 20 optimizes so early that compiling is a fifth of a start's CPU. Later ones lack the flag.
  ...(process.version.startsWith('v20.') ? ['--interrupt-budget=700000'] : []),
];

// It grows by doubling, so this stops it at 4 MiB.
const ENOUGH_NURSERY_BYTES = 3 * 2 ** 20;

export function nurseryBytes(): number {
  const space = getHeapSpaceStatistics().find(({ space_name }) => space_name === 'new_space');
  return space ? space.space_used_size + space.space_available_size : 0;
}

/** Its maximum is fixed before our code runs, so its growth is turned off, and on again once it has shrunk. */
function capNursery(): void {
  let mayGrow = true;
  const adjust = () => {
    const isSmall = nurseryBytes() < ENOUGH_NURSERY_BYTES;
    if (isSmall === mayGrow) return;
    mayGrow = isSmall;
    setFlagsFromString(`--semi-space-growth-factor=${mayGrow ? 2 : 1}`);
  };
  adjust();
  new PerformanceObserver(adjust).observe({ entryTypes: ['gc'] });
}

/** Fits V8 to a small, long-lived process. What Node was started with is left as it is. */
export function tuneV8(): void {
  const given = [...process.execArgv, process.env.NODE_OPTIONS].join(' ').replaceAll('_', '-');
  for (const flag of FLAGS)
    if (!given.includes(flag.replace(/^--(no-)?|=.*/g, ''))) setFlagsFromString(flag);
  if (!given.includes('semi-space')) capNursery();
}
