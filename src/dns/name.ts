import { malformed } from '../base/errors.js';
import { quoted } from '../base/text.js';

/**
 * A domain name in one spelling: lower case, no final dot, the root as the empty string, and every byte other
 * than a letter, digit, `-`, `_` or `*` as `\DDD`. So `===` compares names, and a dot always ends a label.
 */
export type Name = string;

export const ROOT: Name = '';
export const MAX_NAME_BYTES = 255;
export const MAX_LABEL_BYTES = 63;

const SPELLING: readonly string[] = Array.from({ length: 256 }, (_, byte) => {
  const character = String.fromCharCode(byte);
  return /[\w*-]/.test(character) ? character.toLowerCase() : `\\${String(byte).padStart(3, '0')}`;
});

/** A string joined from hundreds of pieces takes many times its length in memory, so names are spelled here first. */
const scratch = Buffer.alloc(4 * MAX_NAME_BYTES);

/** Takes a valid, uncompressed name, which other bytes may follow. */
export function nameFromWire(wire: Buffer): Name {
  let at = 0;
  for (let index = 0; wire[index] !== 0;) {
    if (at > 0) scratch[at++] = 0x2e;
    for (const end = wire[index++]! + index; index < end; index++) {
      const spelling = SPELLING[wire[index]!]!;
      for (let each = 0; each < spelling.length; each++) scratch[at++] = spelling.charCodeAt(each);
    }
  }
  return at === 0 ? ROOT : scratch.toString('latin1', 0, at);
}

/** DNS folds ASCII only (RFC 4343 section 3). */
export function lowerCase(byte: number): number {
  return byte >= 0x41 && byte <= 0x5a ? byte | 0x20 : byte;
}

/** Reads master-file text (RFC 1035 section 5.1). A name without a final dot is relative to the origin. */
export function parseName(text: string, origin: Name = ROOT): Name {
  if (text === '@') return origin;
  if (text === '.') return ROOT;
  const labels = text.match(/(?:\\.|[^.\\])+/gs) ?? [];
  const absolute = text === `${labels.join('.')}.`;
  if (text === '' || (!absolute && text !== labels.join('.')))
    throw malformed(`${quoted(text)} is not a domain name`);
  const spelled = labels.map((label) => {
    const bytes = unescapeText(label);
    if (bytes.length > MAX_LABEL_BYTES) throw malformed(`${quoted(text)} has a label over 63 bytes`);
    return Array.from(bytes, (byte) => SPELLING[byte]).join('');
  });
  const name = child(spelled.join('.'), absolute ? ROOT : origin);
  if (wireLength(name) > MAX_NAME_BYTES) throw malformed(`${quoted(text)} is over 255 bytes long`);
  return name;
}

/** Resolves `\X` and `\DDD` (RFC 1035 section 5.1). */
export function unescapeText(text: string): Buffer {
  const bytes = Buffer.from(text).toString('latin1');
  const plain = bytes.replace(/\\(\d{3}|.)/gs, (_, escaped: string) => {
    if (escaped.length === 1) return escaped;
    if (Number(escaped) > 255) throw malformed(`\\${escaped} is not a byte`);
    return String.fromCharCode(Number(escaped));
  });
  return Buffer.from(plain, 'latin1');
}

/** With its final dot, as in a master file. */
export function absoluteName(name: Name): string {
  return `${name}.`;
}

/** For a sentence: "example.com", or "the root". */
export function zoneLabel(name: Name): string {
  return name === ROOT ? 'the root' : name;
}

export function child(labels: string, parent: Name): Name {
  return parent === ROOT ? labels : `${labels}.${parent}`;
}

/** The root is its own parent. */
export function parentOf(name: Name): Name {
  const dot = name.indexOf('.');
  return dot < 0 ? ROOT : name.slice(dot + 1);
}

export function labelCount(name: Name): number {
  let count = name === ROOT ? 0 : 1;
  for (let dot = name.indexOf('.'); dot >= 0; dot = name.indexOf('.', dot + 1)) count++;
  return count;
}

export function isBelow(name: Name, ancestor: Name): boolean {
  if (ancestor === ROOT) return name !== ROOT;
  const dot = name.length - ancestor.length - 1;
  return dot > 0 && name.charCodeAt(dot) === 0x2e && name.endsWith(ancestor);
}

export function isAtOrBelow(name: Name, ancestor: Name): boolean {
  return name === ancestor || isBelow(name, ancestor);
}

/** The names from one label below the ancestor down to the name itself. */
export function descent(ancestor: Name, name: Name): Name[] {
  const names: Name[] = [];
  for (let step = name; step.length > ancestor.length; step = parentOf(step)) names.push(step);
  return names.reverse();
}

export function commonAncestor(a: Name, b: Name): Name {
  let ancestor = a;
  while (!isAtOrBelow(b, ancestor)) ancestor = parentOf(ancestor);
  return ancestor;
}

export function wireLength(name: Name): number {
  if (name === ROOT) return 1;
  return (name.includes('\\') ? name.replace(/\\\d{3}/g, '-') : name).length + 2;
}

/** Writes the uncompressed, lower-case wire form, and returns the offset after it. */
export function writeName(name: Name, target: Buffer, offset: number): number {
  let lengthAt = offset;
  let end = offset + 1;
  for (let index = 0; index < name.length; index++) {
    const code = name.charCodeAt(index);
    if (code === 0x2e) {
      target[lengthAt] = end - lengthAt - 1;
      lengthAt = end++;
    } else if (code === 0x5c) {
      target[end++] = Number(name.slice(index + 1, index + 4));
      index += 3;
    } else {
      target[end++] = code;
    }
  }
  target[lengthAt] = end - lengthAt - 1;
  if (name !== ROOT) target[end++] = 0;
  return end;
}

export function nameToWire(name: Name): Buffer {
  const wire = Buffer.allocUnsafe(wireLength(name));
  writeName(name, wire, 0);
  return wire;
}

/** Canonical order (RFC 4034 section 6.1): label by label from the right, as unsigned bytes. */
export function compareNames(a: Name, b: Name): number {
  const [left, right] = [labelsFromRight(a), labelsFromRight(b)];
  for (let index = 0; index < left.length && index < right.length; index++) {
    if (left[index] !== right[index]) return left[index]! < right[index]! ? -1 : 1;
  }
  return left.length - right.length;
}

function labelsFromRight(name: Name): string[] {
  const labels = name === ROOT ? [] : name.split('.').reverse();
  return name.includes('\\') ? labels.map((label) => unescapeText(label).toString('latin1')) : labels;
}
