import type { KubeObject, ObjectMeta } from '@stocktake/core';
import type { z } from 'zod';
import {
  defineResource,
  type Conversion,
  type DraftObject,
  type NoFields,
  type Resource,
  type ResourceDefinition,
  type StoredObject,
} from './resource.ts';

/** What a conversion returns. Metadata, and a status that it leaves out, are carried over. */
export type Converted<Draft> = Omit<Draft, keyof KubeObject> & {
  metadata?: Pick<ObjectMeta, 'labels' | 'annotations'>;
};

type Inherited = 'group' | 'kind' | 'plural' | 'scope' | 'shortNames' | 'categories' | 'approval';
type StatusSchemaOf<Stored> = Stored extends { status?: infer Status }
  ? z.ZodType<NonNullable<Status>, NonNullable<Status>>
  : undefined;

/**
 * Declares a further version of a kind. Every version converts to the base and back, in the webhook
 * role. What it does not state, such as `status` or `columns`, is the base's.
 */
export function defineVersion<
  Stored extends KubeObject,
  Draft extends KubeObject,
  Spec extends z.ZodType | undefined = undefined,
  Status extends z.ZodType | undefined = StatusSchemaOf<Stored>,
  Fields extends z.ZodRawShape = NoFields,
>(
  base: Resource<Stored, Draft>,
  options: Omit<ResourceDefinition<Spec, Status, Fields>, Inherited> &
    Pick<Conversion, 'storage' | 'deprecated'> & {
      toBase: (object: NoInfer<StoredObject<Spec, Status, Fields>>) => NoInfer<Converted<Draft>>;
      fromBase: (object: NoInfer<Stored>) => NoInfer<Converted<DraftObject<Spec, Status, Fields>>>;
    },
): Resource<
  StoredObject<Spec, Status, Fields> & KubeObject,
  DraftObject<Spec, Status, Fields> & KubeObject
> {
  const { toBase, fromBase, storage, deprecated, ...own } = options;
  if (!base.definition || base.conversion || own.version === base.version) {
    throw new Error(
      `${base.kind} ${own.version}: give defineVersion the result of defineResource, and a version other than its own`,
    );
  }
  const definition = { ...base.definition, ...own } as ResourceDefinition<Spec, Status, Fields>;
  return {
    ...defineResource(definition),
    conversion: { base, storage, deprecated, toBase, fromBase },
  };
}
