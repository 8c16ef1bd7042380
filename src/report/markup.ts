// HTML that is escaped by construction: only the literal parts of a `markup` template are ever markup.
import { printable } from '../base/text.js';

class Markup {
  constructor(readonly text: string) {}
}

export type { Markup };

/** Anything but a `Markup` is text. False, null and undefined leave nothing. */
export type Content = Markup | string | number | false | null | undefined | readonly Content[];

/** Put a value only where text goes, or in an attribute within double quotes. */
export function markup(literals: TemplateStringsArray, ...values: Content[]): Markup {
  return new Markup(literals.reduce((text, literal, index) => text + render(values[index - 1]) + literal));
}

/** Lines for a `pre` element. A line break inside one of them stays visible as an escape. */
export function lines(texts: readonly string[]): Markup {
  return new Markup(texts.map(render).join('\n'));
}

function render(content: Content): string {
  if (content instanceof Markup) return content.text;
  if (typeof content === 'number') return String(content);
  if (typeof content === 'string')
    return printable(content).replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
  return content ? content.map(render).join('') : '';
}
