/** What the reader refuses, so that no input can exhaust time or memory. */
export const limits = {
  /** Of one file, or of standard input. */
  fileBytes: 64 * 1024 * 1024,
  /** Levels of mappings and lists, once aliases are expanded. */
  depth: 100,
  /** Values that aliases and merge keys may add to one file, beyond one for each character. */
  aliasedValues: 100_000,
  /** Characters of text that they may add. */
  aliasedCharacters: 16 * 1024 * 1024,
} as const;
