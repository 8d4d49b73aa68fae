import { builtInReaders } from './built-in.ts';
import { kindsOf, pluginReader, type Parser, type ParserKind } from './plugin.ts';
import type { WorkloadReader } from './workload.ts';

function keyOf({ group, version = '*', kind }: ParserKind): string {
  return `${group}/${version}/${kind}`;
}

/** The parsers written in code, by group, version and kind: the built-in ones and users' plugins. */
export class ParserRegistry {
  readonly #readers = new Map(builtInReaders.map(([kind, reader]) => [keyOf(kind), reader]));

  /** @throws if two plugins claim the same group, version and kind. */
  constructor(plugins: readonly Parser[] = []) {
    for (const plugin of new Set(plugins)) {
      const reader = pluginReader(plugin);
      for (const kind of kindsOf(plugin)) this.#register(keyOf(kind), reader);
    }
  }

  /** A plugin for this version, else one for all versions, else the built-in parser. */
  find(kind: Required<ParserKind>): WorkloadReader | undefined {
    const exact = this.#readers.get(keyOf(kind));
    if (exact?.origin === 'plugin') return exact;
    return this.#readers.get(keyOf({ ...kind, version: undefined })) ?? exact;
  }

  #register(key: string, reader: WorkloadReader): void {
    const earlier = this.#readers.get(key);
    if (earlier?.origin === 'plugin' && earlier !== reader) {
      throw new Error(`plugins ${earlier.name} and ${reader.name} both parse ${key}; remove one`);
    }
    this.#readers.set(key, reader);
  }
}
