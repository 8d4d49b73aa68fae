const MAX_LISTED = 5;

/** `a, b and c`, cut short when there are many. */
export function listed(names: readonly string[]): string {
  const shown =
    names.length > MAX_LISTED
      ? [...names.slice(0, MAX_LISTED - 1), `${names.length - MAX_LISTED + 1} more`]
      : names;
  return [shown.slice(0, -1).join(', '), shown.at(-1)].filter(Boolean).join(' and ');
}
