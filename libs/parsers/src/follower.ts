import type { Field } from './field.ts';
import type { FieldPath } from './pointer.ts';

/** A field of a divided workload that must differ between clusters, as the count does. */
export type Follower =
  | {
      as: 'Share';
      path: FieldPath;
      value: number;
      /** The number is written as text, as in Spark's configuration. */
      isText: boolean;
      minimum: number;
    }
  | { as: 'Suspend'; path: FieldPath };

/** None for an absent field or a percentage, which mean the same in every cluster. */
export function sharedField(field: Field, minimum = 0): Follower[] {
  const { value: stated, path } = field;
  const isText = typeof stated === 'string';
  if (isText && !/^\d{1,10}$/.test(stated)) return [];
  const value = isText ? Number(stated) : field.integer();
  return value !== undefined && value > 0 ? [{ as: 'Share', path, value, isText, minimum }] : [];
}

export function suspendedField({ value, path }: Field): Follower[] {
  return value === true ? [] : [{ as: 'Suspend', path }];
}
