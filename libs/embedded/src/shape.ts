/** A scalar's name, a struct's name, a list, a map, or text with a default. */
export type Shape =
  string | { list: Shape; listType?: string; keys?: string[] } | { map: Shape } | { text: string };

export interface Struct {
  mapType?: string;
  /** A required field's name ends in "!". */
  fields: Record<string, Shape>;
}
