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

  print(): void {
    const columns = [...this.#runs.keys()];
    const names = new Set(
      [...this.#runs.values()].flat().flatMap((figures) => Object.keys(figures)),
    );
    const cell = (value: number) => (Number.isNaN(value) ? '' : String(rounded(value)));
    const rows = [...names].map((name) => [
      name,
      ...columns.map((column) => cell(this.median(column, name))),
    ]);
    const table = [[this.title, ...columns], ['---', ...columns.map(() => '---')], ...rows];
    console.log(`${table.map((row) => `| ${row.join(' | ')} |`).join('\n')}\n`);
  }
}
