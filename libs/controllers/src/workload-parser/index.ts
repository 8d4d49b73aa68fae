import { TerminalError } from '@stocktake/core';
import { defineController, source, watch } from '@stocktake/declarations';
import { checkParser, findConflict, formatPath, type ParserProblem } from '@stocktake/parsers';
import { kindKey } from '@stocktake/placement';
import { WorkloadParser } from '@stocktake/types';
import { isPodless } from '../feed-inventory/application/podless.ts';

const parsers = source(WorkloadParser, {
  indexes: { target: ({ spec }) => [kindKey(spec.target)] },
});

/** Why a WorkloadParser cannot work. Each message starts with its field. */
export function problemsOf(parser: WorkloadParser): ParserProblem[] {
  const problems = checkParser(parser);
  if (problems.length > 0 || !isPodless(parser.spec.target)) return problems;
  const { group, kind } = parser.spec.target;
  const message = `spec.target: ${kind} of group "${group}" runs no pods, so it is never read; check the group and the kind`;
  return [{ path: ['spec', 'target'], message }];
}

/** Says on each WorkloadParser whether it compiles and is the one in use for its kind. */
export const workloadParserController = defineController({
  name: 'workload-parser',
  for: parsers,
  // When one goes or changes its target, a rival may take its place.
  watches: [
    watch(parsers, ({ spec }, cache) => cache.find(parsers, 'target', kindKey(spec.target))),
  ],

  async reconcile(parser, context) {
    const problems = problemsOf(parser);
    if (problems.length > 0) {
      throw new TerminalError('CompileError', problems.map(({ message }) => message).join('\n'));
    }
    const { target } = parser.spec;
    const rival = findConflict(parser, await context.find(parsers, 'target', kindKey(target)));
    if (rival) {
      throw new TerminalError(
        'Conflict',
        `spec.target: WorkloadParser ${rival.metadata.name} already reads ${target.kind}; delete one, or give them different versions`,
      );
    }
    const message = `Reads ${[target.kind, target.group].filter(Boolean).join('.')}`;
    return { conditions: [{ type: 'Ready', status: true, reason: 'Compiled', message }] };
  },

  validate: (parser) =>
    problemsOf(parser).map(({ path, message }) => {
      const field = formatPath(path);
      return {
        field,
        message: message.startsWith(`${field}: `) ? message.slice(field.length + 2) : message,
      };
    }),
});
