import { allHooks, conversionsOf, entryOf } from '@stocktake/admission';
import { resourceName, type Resource } from '@stocktake/declarations';
import { parseDocument } from 'yaml';
import { crdFiles } from './crds/files.ts';
import { noticeOf, toComment, toYamlStream, type GeneratedFile } from './output.ts';
import { rulesByName, type Operator } from './rbac/rules.ts';

export interface ChartOptions {
  name: string;
  version: string;
  /** Where the modules are in the image. */
  modulePaths: string[];
}

/** What the chart must know of an operator's modules. */
export function moduleValues(operator: Operator) {
  return {
    rules: rulesByName(operator),
    webhooks: allHooks(operator.controllers, operator.hooks).map(entryOf),
  };
}

function valuesOf(text: string, { name, modulePaths }: ChartOptions): string {
  const values = parseDocument(text);
  values.delete('controllers');
  values.setIn(['image', 'repository'], name);
  values.setIn(['modules', 'paths'], values.createNode(modulePaths));
  return values.toString({ lineWidth: 0 });
}

function schemaOf(text: string): string {
  const {
    properties: { controllers, ...properties },
    required,
    ...rest
  } = JSON.parse(text) as { properties: Record<string, unknown>; required: string[] };
  return `${JSON.stringify({ ...rest, properties, required: required.filter((key) => key !== 'controllers') }, undefined, 2)}\n`;
}

function descriptionOf(text: string, { name, version }: ChartOptions): string {
  const { apiVersion, type, kubeVersion } = parseDocument(text).toJS() as Record<string, string>;
  const description = `The ${name} operator`;
  return toYamlStream([
    {
      apiVersion,
      name,
      description,
      type,
      version,
      appVersion: version,
      kubeVersion,
      annotations: { 'stocktake.dev/name': name },
    },
  ]);
}

/** An operator's chart: Stocktake's own, given as `template`, with the operator in place of the built-in controllers. */
export function chartFiles(
  template: GeneratedFile[],
  operator: Operator & { resources: Resource[] },
  options: ChartOptions,
): GeneratedFile[] {
  const notice = toComment(noticeOf('chart'), '#');
  const defined = operator.resources.filter(({ definition }) => definition);
  const conversions = [...conversionsOf(defined).values()].flatMap(([base]) =>
    base ? resourceName(base) : [],
  );
  const rewrite: Record<string, ((text: string) => string) | undefined> = {
    'Chart.yaml': (text) => notice + descriptionOf(text, options),
    'values.yaml': (text) => notice + valuesOf(text, options),
    'values.schema.json': schemaOf,
    'files/dashboard.json': (text) =>
      `${JSON.stringify({ ...(JSON.parse(text) as object), title: options.name, uid: options.name.slice(0, 40) }, undefined, 2)}\n`,
    'files/alerts.yaml': (text) => text.replace('name: stocktake', `name: ${options.name}`),
  };
  return [
    ...template
      .filter(({ name }) => !/^files\/(crds\/|rules|hooks|operator)/.test(name))
      .map(({ name, text }) => ({
        name,
        text: name.startsWith('templates/')
          ? `{{/* ${noticeOf('chart')} */ -}}\n${text}`
          : (rewrite[name]?.(text) ?? text),
      })),
    ...crdFiles(defined).map(({ name, text }) => ({
      name: `files/crds/${name}`,
      text: notice + text,
    })),
    {
      name: 'files/operator.yaml',
      text:
        notice +
        toYamlStream([JSON.parse(JSON.stringify({ ...moduleValues(operator), conversions }))]),
    },
  ];
}
