export type Figures = Record<string, number>;

export function percentile(values: readonly number[], share: number): number {
  return values.toSorted((a, b) => a - b)[Math.max(0, Math.ceil(share * values.length) - 1)] ?? NaN;
}

const rounded = (value: number) => Number(value >= 100 ? value.toFixed(0) : value.toPrecision(3));

/** Collects the figures of repeated runs, and prints their medians. */
export class Report {
  readonly #runs = new Map<string, Figures[]>();

  constructor(private readonly title: string) {}

  add(column: string, figures: Figures): void {
    this.#runs.set(column, [...(this.#runs.get(column) ?? []), figures]);
    const parts = Object.entries(figures).map(([name, value]) => `${name} ${rounded(value)}`);
    console.error(`  ${this.title}, ${column}: ${parts.join('; ')}`);
  }

  median(column: string, name: string): number {
    return percentile(this.#runs.get(column)?.flatMap((figures) => figures[name] ?? []) ?? [], 0.5);
  }

  /** With ratios, the first column is also given as a multiple of each of the others. */
  print({ withRatios = false } = {}): void {
    const columns = [...this.#runs.keys()];
    const [ours = '', ...others] = withRatios ? columns : [];
    const names = new Set(
      [...this.#runs.values()].flat().flatMap((figures) => Object.keys(figures)),
    );
    const cell = (value: number) => (Number.isFinite(value) ? String(rounded(value)) : '');
    const rows = [...names].map((name) => [
      name,
      ...columns.map((column) => cell(this.median(column, name))),
      ...others.map((other) => cell(this.median(ours, name) / this.median(other, name))),
    ]);
    const heads = [this.title, ...columns, ...others.map((other) => `Times ${other}`)];
    const table = [heads, heads.map(() => '---'), ...rows];
    console.log(`${table.map((row) => `| ${row.join(' | ')} |`).join('\n')}\n`);
  }
}
