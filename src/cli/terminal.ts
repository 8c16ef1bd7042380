// Results go to standard output, and all else to standard error.
import { buffer } from 'node:stream/consumers';
import { within } from '../base/errors.js';
import { parseFile } from '../base/files.js';
import { printable } from '../base/text.js';

const STYLES = { bold: 1, dim: 2, red: 31, green: 32, yellow: 33, cyan: 36 } as const;
export type Style = keyof typeof STYLES;

/** Only our own colours survive on the way out: every other control character is shown as an escape. */
const PAINT = '\u{10fff0}';
const PAINTED = new RegExp(`${PAINT}(0|${Object.values(STYLES).join('|')});`, 'gu');

export function paint(style: Style, text: string): string {
  return `${PAINT}${STYLES[style]};${text}${PAINT}0;`;
}

/** A stranger's text for one line. `print` would honour a line break in it, and the private character of `paint`. */
export function inert(text: string): string {
  return printable(text).replace(/\p{Co}/gu, (character) => `\\u{${character.codePointAt(0)!.toString(16)}}`);
}

/** Writes lines of results. False means that the reader is slow, and that a long run should wait for `drain`. */
export function print(...lines: string[]): boolean {
  return process.stdout.write(render(lines, process.stdout));
}

export function note(...lines: string[]): void {
  process.stderr.write(render(lines, process.stderr));
}

export function printJson(value: unknown, indent = 2): boolean {
  return process.stdout.write(`${toJson(value, indent)}\n`);
}

/** JSON in which no control character is left raw. Tree sizes and indices become numbers. */
export function toJson(value: unknown, indent = 0): string {
  const text = JSON.stringify(
    value,
    (_, item: unknown) => (typeof item === 'bigint' ? Number(item) : item),
    indent,
  );
  return text.replace(/[\x7f-\x9f\p{Cf}\p{Zl}\p{Zp}]/gu, (character) =>
    character.replace(/[^]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`),
  );
}

/** Reads and parses a file, or standard input for "-", naming it in any complaint. */
export async function parseInput<T>(path: string, parse: (bytes: Buffer) => T): Promise<T> {
  if (path !== '-') return parseFile(path, parse);
  const bytes = await buffer(process.stdin);
  return within('standard input', () => parse(bytes));
}

function render(lines: readonly string[], stream: NodeJS.WriteStream): string {
  const text = lines
    .flatMap((line) => line.split('\n'))
    .map((line) => `${printable(line)}\n`)
    .join('');
  // https://no-color.org
  const coloured = stream.isTTY && !process.env.NO_COLOR && process.env.TERM !== 'dumb';
  return text.replace(PAINTED, coloured ? '\x1b[$1m' : '');
}
