import { Argument, type Command } from 'commander';

// Each script asks the program itself, and falls back on file names when it has no answer.
const SCRIPTS = {
  bash: `_stocktake() {
  local IFS=$'\\n'
  COMPREPLY=($(stocktake __complete -- "\${COMP_WORDS[@]:1:COMP_CWORD}"))
}
complete -o default -F _stocktake stocktake`,
  zsh: `#compdef stocktake
_stocktake() {
  local found=(\${(f)"$(stocktake __complete -- "\${(@)words[2,CURRENT]}")"})
  if (( $#found )); then compadd -a found; else _files; fi
}
compdef _stocktake stocktake`,
  fish: `function __stocktake_complete
  set -l last (commandline -ct)
  set -g __stocktake_found (stocktake __complete -- (commandline -opc)[2..] "$last")
  set -q __stocktake_found[1]
end
complete -c stocktake -f -n __stocktake_complete -a '$__stocktake_found'`,
};

function candidatesAfter(program: Command, words: string[], isFlag: boolean): readonly string[] {
  const command = words.reduce(
    (parent, word) => parent.commands.find((child) => child.name() === word) ?? parent,
    program,
  );
  const help = command.createHelp();
  const options = help.visibleOptions(command);
  const pending = options.find(
    ({ long, short, required }) => required && [long, short].includes(words.at(-1) ?? ''),
  );
  if (pending) return pending.argChoices ?? [];
  if (isFlag) return options.flatMap(({ long }) => long ?? []);
  return (
    command.registeredArguments[0]?.argChoices ??
    help.visibleCommands(command).map((child) => child.name())
  );
}

export function registerCompletion(program: Command): void {
  program
    .command('completion')
    .description('print a script that completes commands and flags in your shell')
    .addArgument(
      new Argument('<shell>', 'use it as in: source <(stocktake completion bash)').choices(
        Object.keys(SCRIPTS),
      ),
    )
    .action((shell: keyof typeof SCRIPTS) => console.log(SCRIPTS[shell]));

  program
    .command('__complete', { hidden: true })
    .argument('[words...]')
    .action((words: string[]) => {
      const typed = words.at(-1) ?? '';
      for (const candidate of candidatesAfter(program, words.slice(0, -1), typed.startsWith('-')))
        if (candidate.startsWith(typed)) console.log(candidate);
    });
}
