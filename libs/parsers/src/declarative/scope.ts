import { compileExpression, ExpressionError } from '../cel/expression.ts';
import { Meter } from '../cel/meter.ts';
import { Bridge } from '../cel/values.ts';
import { WorkloadError } from '../errors.ts';
import { Field } from '../field.ts';
import { splitPointer, type FieldPath } from '../pointer.ts';
import { looksLikePointer } from './spec.ts';

interface Bindings {
  workload: Field;
  referenced?: Field;
  /** The entry of a `forEach`, and its key or index. */
  item?: Field;
  key?: string | number;
}

const NOTHING = Field.root(undefined);

/** Resolves a WorkloadParser's pointers and expressions against one workload. */
export class Scope {
  constructor(
    private readonly bindings: Bindings,
    private readonly bridge = new Bridge(),
    private readonly meter = new Meter(),
  ) {}

  with(bindings: Partial<Bindings>): Scope {
    return new Scope({ ...this.bindings, ...bindings }, this.bridge, this.meter);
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

  #evaluate(source: string, parserPath: FieldPath): unknown {
    const { workload, referenced = NOTHING, item = NOTHING, key } = this.bindings;
    const { bridge } = this;
    const variables = {
      object: bridge.toCel(workload),
      spec: bridge.toCel(workload.get('spec')) ?? new Map(),
      referenced: bridge.toCel(referenced),
      item: bridge.toCel(item),
      key: bridge.toCel(Field.root(key)),
    };
    try {
      return compileExpression(source).evaluate(variables, this.meter);
    } catch (error) {
      if (!(error instanceof ExpressionError)) throw error;
      const path = item.pointer ? item.path : [];
      throw new WorkloadError({
        problem: error.message,
        fix: 'correct the workload or the expression',
        path,
        parserPath,
      });
    }
  }
}
