// `npm run bench`. docs/performance.md gives the method.
import { parseArgs } from 'node:util';
import { compare, type Contender } from './compare.ts';
import { Hub } from './hub.ts';
import { duringRelist, steadyLoad } from './load.ts';
import { offline } from './offline.ts';
import { scaleOut } from './scale-out.ts';
import { soak } from './soak.ts';
import { tracingCost } from './tracing.ts';

const USUAL = ['offline', 'scale-out', 'compare', 'relist', 'tracing', 'load'];
const USAGE = `Usage: npm run bench -- [${USUAL.join('|')}|soak]... [--peer NAME=COMMAND]... [--runs 3] [--sizes 500,5000] [--minutes 20]`;

function refuse(problem: string): never {
  console.error(`${problem}\n${USAGE}`);
  return process.exit(2);
}

function positive(text: string): number {
  return Number(text) > 0 ? Number(text) : refuse(`${text} is not a number above 0.`);
}

function peerOf(text: string): Contender {
  const [, name, command] =
    /^([^=]+)=(.+)$/.exec(text) ?? refuse(`--peer ${text}: write NAME=COMMAND.`);
  return { name: name ?? '', argv: ['sh', '-c', `exec ${command}`] };
}

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    peer: { type: 'string', multiple: true, default: [] },
    runs: { type: 'string', default: '3' },
    sizes: { type: 'string', default: '500,5000' },
    minutes: { type: 'string', default: '20' },
  },
});
const chosen = new Set(positionals.length > 0 ? positionals : USUAL);
for (const name of chosen)
  if (![...USUAL, 'soak'].includes(name)) refuse(`There is no benchmark named ${name}.`);
const runs = positive(values.runs);
const peers = values.peer.map(peerOf);
const sizes = values.sizes
  .split(',')
  .map(positive)
  .sort((a, b) => a - b);

if (chosen.delete('offline')) offline(runs);
if (chosen.delete('scale-out')) await scaleOut(runs);
if (chosen.delete('soak')) await soak(positive(values.minutes));
if (chosen.size > 0) {
  const hub = await Hub.start();
  for (const size of sizes) {
    await hub.growTo(size);
    if (chosen.has('compare')) await compare(hub, peers, runs);
  }
  if (chosen.has('relist')) await duringRelist(hub, runs);
  if (chosen.has('tracing')) await tracingCost(hub, runs);
  if (chosen.has('load')) {
    await hub.growTo(Math.max(hub.size, 9000));
    await steadyLoad(hub, runs);
  }
  await hub.stop();
}
