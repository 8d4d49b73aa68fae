import { isRecord, type KubeObject } from '@stocktake/core';
import { compileExpression, ExpressionError } from '../cel/expression.ts';
import { diagnose } from '../cel/failure.ts';
import { Meter } from '../cel/meter.ts';
import { Bridge } from '../cel/values.ts';
import { WorkloadError } from '../errors.ts';
import { Field } from '../field.ts';
import { splitPointer, type FieldPath } from '../pointer.ts';
import type { Surroundings } from '../workload.ts';
import { looksLikePointer, type ComponentSpec } from './spec.ts';

interface Bindings {
  workload: Field;
  referenced?: Field;
  /** The entry of a `forEach`, and its key or index. */
  item?: Field;
  key?: string | number;
  vars?: Map<string, unknown>;
}

const NOTHING = Field.root(undefined);

/** Resolves a WorkloadParser's pointers and expressions against one workload. */
export class Scope {
  constructor(
    private readonly bindings: Bindings,
    readonly surroundings: Surroundings,
    private readonly bridge = new Bridge(),
    private readonly meter = new Meter(),
  ) {}

  get workload(): Field {
    return this.bindings.workload;
  }

  with(bindings: Partial<Bindings>): Scope {
    return new Scope({ ...this.bindings, ...bindings }, this.surroundings, this.bridge, this.meter);
  }

  /** For the workload as a cluster runs it. Each status gets a budget of its own. */
  withStatus(status: unknown): Scope {
    const workload = Field.root({ ...(this.workload.value as KubeObject), status });
    return new Scope({ ...this.bindings, workload }, this.surroundings);
  }

  withVariables(variables: ComponentSpec['variables'], path: FieldPath): Scope {
    if (!variables) return this;
    const vars = new Map(this.bindings.vars);
    const scope = this.with({ vars });
    for (const [at, { name, expression }] of variables.entries()) {
      const parserPath = [...path, 'variables', at, 'expression'];
      vars.set(
        name,
        looksLikePointer(expression)
          ? this.bridge.toCel(scope.resolve(expression, parserPath))
          : scope.#evaluate(expression, parserPath),
      );
    }
    return scope;
  }

  /** @param parserPath Where `source` stands in the WorkloadParser. */
  resolve(source: string, parserPath: FieldPath): Field {
    const { workload, item = workload } = this.bindings;
    if (looksLikePointer(source)) return item.at(splitPointer(source));
    const { bridge } = this;
    return Field.root(bridge.toJson(this.#evaluate(source, parserPath)), {
      parserPath,
      locate: bridge.locate,
    });
  }

  holds(condition: string | undefined, parserPath: FieldPath): boolean {
    return condition === undefined || this.resolve(condition, parserPath).boolean();
  }

  /** A wrapped object, which takes its namespace from the wrapper. Undefined if it names no kind. */
  asObject(value: unknown): KubeObject | undefined {
    if (!isRecord(value)) return undefined;
    const { apiVersion, kind, metadata } = value;
    if (typeof apiVersion !== 'string' || typeof kind !== 'string') return undefined;
    const { name, namespace } = (this.workload.value as KubeObject).metadata;
    return { ...value, apiVersion, kind, metadata: { name, ...(metadata as object), namespace } };
  }

  #evaluate(source: string, parserPath: FieldPath): unknown {
    const { workload, referenced = NOTHING, item = NOTHING, key, vars } = this.bindings;
    const { bridge, meter } = this;
    const variables = {
      object: bridge.toCel(workload),
      spec: bridge.toCel(workload.get('spec')) ?? new Map(),
      referenced: bridge.toCel(referenced),
      item: bridge.toCel(item),
      key: bridge.toCel(Field.root(key)),
      vars: vars ?? new Map(),
    };
    const isKnownKind = (value: unknown) => {
      const object = this.asObject(bridge.toJson(value));
      return object !== undefined && this.surroundings.knows(object);
    };
    try {
      return compileExpression(source).evaluate(variables, { meter, isKnownKind });
    } catch (error) {
      if (!(error instanceof ExpressionError)) throw error;
      throw this.#explain(error, parserPath);
    }
  }

  #explain(error: ExpressionError, parserPath: FieldPath): WorkloadError {
    const { item } = this.bindings;
    const { problem, fix, field } = this.meter.breach
      ? {
          problem: this.meter.breach,
          fix: 'simplify the workload or the expression',
          field: undefined,
        }
      : diagnose(error, {
          workload: this.workload,
          fields: this.bridge.recentFields,
          lastText: this.meter.lastText,
        });
    const path = item?.pointer ? item.path : [];
    return new WorkloadError({ problem, fix, path, ...field?.faultOf(problem, fix), parserPath });
  }
}
