// A tutorial as the steps that its reader takes.
import { readFileSync } from 'node:fs';
import { repoPath } from '../support/index.ts';

/** The title of the part that e2e/kind follows, since a sandbox has no nodes. */
export const NEEDS_NODES = 'Run it in a cluster';

/** A page's steps, each with the title of its section. */
export function stepsOf(page) {
  const sections = readFileSync(repoPath('docs', page), 'utf8').split(/^## /m);
  return sections.flatMap((markdown) => {
    const [section] = markdown.split('\n');
    return stepsIn(markdown).map((step) => ({ ...step, section }));
  });
}

/** Each code block that starts with its file's name, and each command of a `console` block with what it prints. */
function stepsIn(markdown) {
  const blocks = markdown.matchAll(/^```(\w+)\n([^]*?)^```$/gm);
  return [...blocks].flatMap(([, language, text]) => {
    const file = /^(?:\/\/|#) (\S+\.\w+)\n/.exec(text)?.[1];
    if (language !== 'console') return file ? [{ file, text }] : [];
    return text
      .split(/^\$ /m)
      .slice(1)
      .map((part) => {
        const [command, ...lines] = part.trimEnd().split('\n');
        return { command, output: lines.join('\n') };
      });
  });
}

/** Less what differs from run to run: ages, the names of processes, and spacing. */
const steady = (text) =>
  text
    .replace(/\b\d+(\.\d+)? ?m?s\b/g, 'AGE')
    .replace(/\S+_[0-9a-f]{8}\b/g, 'PROCESS')
    .replace(/ +/g, ' ')
    .replace(/^ | $/gm, '')
    .trimEnd();

/** Whether the page shows this output. There, a line of three dots stands for any lines. */
export function shows(documented, actual) {
  const lines = steady(documented)
    .split('\n')
    .map((line) =>
      line === '...' ? '([^\\n]*\\n)*' : `${line.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&')}\\n`,
    );
  return new RegExp(`^${lines.join('')}$`).test(`${steady(actual)}\n`);
}
