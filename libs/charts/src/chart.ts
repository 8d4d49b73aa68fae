import { mkdir, mkdtemp, readdir, readFile, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { messageOf, type KubeObject } from '@stocktake/core';
import { parseObjects } from '@stocktake/files';
import { ChartError, HelmRefusal } from './error.ts';
import { Helm } from './helm.ts';
import { limits } from './limits.ts';
import { pull, type ChartSource } from './pull.ts';
import { unpack } from './unpack.ts';

export interface Release {
  name: string;
  namespace: string;
  skipCRDs?: boolean;
  disableHooks?: boolean;
}

/** By template, kind and position, which stay the same where a name is random. */
export type Rendered = Map<string, KubeObject>;

/** Helm's own default depends on how it was built, and can be too old for a chart. */
const KUBERNETES_VERSION = '1.33.0';
const REPORTER = 'templates/stocktake-values.yaml';
const REPORTER_TEXT =
  '{"apiVersion": "v1", "kind": "Values", "values": {{ toJson (toJson .Values | b64enc) }} }';

/** An unpacked chart. */
export class Chart {
  /** Most documents are the same in every render, so each is parsed once. */
  readonly #parsed = new Map<string, KubeObject[]>();

  constructor(
    private readonly helm: Helm,
    private readonly folder: string,
    private readonly release: Release,
  ) {}

  /** @throws HelmRefusal if the chart does not take these values. */
  async render(values: unknown): Promise<Rendered> {
    const { skipCRDs, disableHooks } = this.release;
    const flags = [
      ...(skipCRDs ? [] : ['--include-crds']),
      ...(disableHooks ? ['--no-hooks'] : []),
    ];
    const rendered: Rendered = new Map();
    const positions = new Map<string, number>();
    let template = '';
    for (const document of (await this.#template(values, flags)).split(/^---[ \t]*$/m)) {
      template = /^# Source: (.*)/m.exec(document)?.[1] ?? template;
      for (const object of this.#parse(document)) {
        const sort = `${template} ${object.kind}`;
        positions.set(sort, (positions.get(sort) ?? 0) + 1);
        rendered.set(`${sort} ${positions.get(sort)}`, object);
      }
      if (rendered.size > limits.objects)
        throw new ChartError(
          `it is too large: it renders more than ${limits.objects} objects; split it`,
        );
    }
    return rendered;
  }

  /** What the templates see: these values over the defaults of the chart and its subcharts. */
  async computeValues(values: unknown): Promise<unknown> {
    const reporter = join(this.folder, REPORTER);
    await mkdir(join(this.folder, 'templates'), { recursive: true });
    await writeFile(reporter, REPORTER_TEXT);
    try {
      const output = await this.#template(values, [`--show-only=${REPORTER}`]);
      return JSON.parse(
        Buffer.from(/"values": "(.*)"/.exec(output)?.[1] ?? '', 'base64').toString(),
      );
    } catch (error) {
      // A .helmignore can leave our template out, and the search then has less to go on.
      if (error instanceof HelmRefusal || error instanceof SyntaxError) return values;
      throw error;
    } finally {
      await rm(reporter);
    }
  }

  /** The paths that the chart's own templates spell out. A value need not have a default. */
  async mentionedValues(): Promise<string[][]> {
    const entries = await readdir(join(this.folder, 'templates'), {
      recursive: true,
      withFileTypes: true,
    });
    const mentions = new Set<string>();
    for (const entry of entries.filter((one) => one.isFile())) {
      const text = await readFile(join(entry.parentPath, entry.name), 'utf8');
      for (const [, path = ''] of text.matchAll(/\.Values\.([\w.]{1,200})/g)) mentions.add(path);
    }
    return [...mentions].map((path) => path.split('.'));
  }

  async #template(values: unknown, flags: string[]): Promise<string> {
    const { name, namespace } = this.release;
    const common = [
      '--values=-',
      '--skip-tests',
      `--kube-version=${KUBERNETES_VERSION}`,
      `--namespace=${namespace}`,
    ];
    try {
      return await this.helm.run(['template', ...common, ...flags, '--', name, this.folder], {
        verb: 'rendered',
        input: JSON.stringify(values),
      });
    } catch (error) {
      if (!(error instanceof HelmRefusal)) throw error;
      const place =
        /^Error: (?:template: |execution error at \(|parse error at \(|YAML parse error on )?([\w./-]{1,200}\/templates\/[\w./-]{1,200}(?::\d+)?)/m.exec(
          error.detail() ?? '',
        );
      const message = `${error.message}${place ? `, at ${place[1]}` : ''}; "helm template" with the same values says why`;
      throw new HelmRefusal(message, error.detail());
    }
  }

  #parse(document: string): KubeObject[] {
    try {
      const objects =
        this.#parsed.get(document) ??
        parseObjects(document, 'its output').map(({ object }) => object);
      this.#parsed.set(document, objects);
      return objects;
    } catch (error) {
      throw new HelmRefusal(
        'it renders something that is no Kubernetes object; look at the output of "helm template"',
        messageOf(error),
      );
    }
  }
}

/** Fetches and unpacks a chart for `use`, and then removes every trace of it. */
export async function withChart<T>(
  {
    source,
    release,
    helm: program = 'helm',
  }: { source: ChartSource; release: Release; helm?: string },
  use: (chart: Chart) => Promise<T>,
): Promise<T> {
  const home = await mkdtemp(join(tmpdir(), 'stocktake-chart-'));
  try {
    const helm = new Helm(program.includes('/') ? resolve(program) : program, home);
    const folder = join(home, 'chart');
    await unpack('path' in source ? source.path : await pull(helm, source), folder);
    return await use(new Chart(helm, folder, release));
  } finally {
    await rm(home, { recursive: true, force: true });
  }
}
