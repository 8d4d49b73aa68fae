// Redis has no `require`, so a script is sent together with the modules that it requires.
import records from './modules/records.lua?raw';
import store from './modules/store.lua?raw';
import workQueue from './modules/work-queue.lua?raw';

/** The text of each module, by the name that scripts require. */
export type LuaModules = Record<string, string>;

const OWN_MODULES: LuaModules = { records, store, 'work-queue': workQueue };

/** Gives a script as Redis runs it. It replies with the JSON of what it returns, or with `false`. */
export function link(script: string, more: LuaModules): string {
  const modules = { ...OWN_MODULES, ...more };
  // Each comes after those that it requires.
  const linked = new Map<string, string>();
  function addRequiredBy(source: string): void {
    for (const [, name = ''] of source.matchAll(/\brequire\('([\w-]+)'\)/g)) {
      const text = modules[name];
      if (text === undefined)
        throw new Error(`a Lua script requires "${name}", which is no module`);
      if (linked.has(name)) continue;
      addRequiredBy(text);
      linked.set(name, `loaded['${name}'] = (function()\n${text}\nend)()`);
    }
  }
  addRequiredBy(script);
  return [
    'local loaded = {}',
    'local function require(name) return loaded[name] end',
    ...linked.values(),
    `return cjson.encode((function()\n${script}\nend)() or false)`,
  ].join('\n');
}
