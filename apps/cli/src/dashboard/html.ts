/** Markup that may be sent as it is. Only `html` makes it, so all other text is escaped. */
class Markup {
  constructor(readonly text: string) {}
}

export type { Markup };
type Part = Markup | string | number | false | undefined | readonly Part[];

function render(part: Part): string {
  if (part instanceof Markup) return part.text;
  if (typeof part === 'object') return part.map(render).join('');
  return part === false || part === undefined
    ? ''
    : String(part).replace(/[&<>"']/g, (sign) => `&#${sign.charCodeAt(0)};`);
}

/** A template whose values stay text. Put each attribute's value in quotes. */
export function html(strings: TemplateStringsArray, ...parts: Part[]): Markup {
  return new Markup(
    strings.map((text, at) => text.replace(/\s*\n\s*/g, ' ') + render(parts[at])).join(''),
  );
}
