import { invalidRequest } from '../../base/errors.js';
import { closest, quoted } from '../../base/text.js';

/** One name to check. */
export interface Row {
  name: string;
  line?: number;
  issuer?: string;
  accountUri?: string;
  validationMethod?: string;
  /** Why the row could not be read. It still gets a result of its own. */
  problem?: string;
}

export interface ReadOptions {
  /** A header, or a position from 1. */
  column?: string;
  /** Takes remarks on what was passed over. */
  remark(text: string): void;
}

/** The positions of the columns that mean something. */
export type Columns = { name: number } & Partial<Record<Term, number>>;

type Term = keyof typeof TERM_HEADERS;

/** The second group counts only where none of the first is present. */
const NAME_HEADERS = [
  /^(name|domain|domainname|fqdn|host|hostname|dnsname|san|identifier)s?$/,
  /^(cn|commonname|subject|site|website|url|email|emailaddress|mailbox)(e?s)?$/,
];
const TERM_HEADERS = {
  issuer: ['issuer', 'issuerid'],
  accountUri: ['account', 'accounturi', 'accounturl'],
  validationMethod: ['method', 'validationmethod', 'challenge'],
};
const TERMS = Object.keys(TERM_HEADERS) as Term[];
const PADDING = /[\s\u200b-\u200f\u2060"'`‘’“”„«»]/;

/** Takes off the spaces and quotation marks that editors and spreadsheets leave around a value. */
export function clean(cell: string): string {
  const text = cell.trim();
  // A mailbox may have a local part in quotation marks.
  if (/^"[^"@]+"@[^"]+$/.test(text)) return text;
  let [start, end] = [text.startsWith('="') ? 1 : 0, text.length];
  while (start < end && PADDING.test(text.charAt(start))) start++;
  while (end > start && PADDING.test(text.charAt(end - 1))) end--;
  return text.slice(start, end);
}

/** Undefined if no header names the column of names. Throws if several do. */
export function findColumns(
  headers: readonly string[],
  { column }: Pick<ReadOptions, 'column'>,
): Columns | undefined {
  const plain = headers.map(plainHeader);
  const positions = (test: (header: string) => boolean): number[] =>
    plain.flatMap((header, index) => (test(header) ? index : []));
  const only = (found: number[], what: string, advice: string): number | undefined => {
    if (found.length < 2) return found[0];
    throw invalidRequest(
      `${found.map((index) => quoted(clean(headers[index]!))).join(' and ')} could each hold ${what}: ${advice}`,
    );
  };
  const usual =
    NAME_HEADERS.map((pattern) => positions((header) => pattern.test(header))).find(
      (found) => found.length > 0,
    ) ?? [];
  const position = positionOf(column);
  let candidates = column === undefined ? usual : positions((header) => header === plainHeader(column));
  if (position !== undefined) candidates = usual.length > 0 ? [position] : [];
  const name = only(candidates, 'the names', 'choose one with --column, by its header or its number');
  if (name === undefined) return undefined;
  const columns: Columns = { name };
  for (const term of TERMS) {
    columns[term] = only(
      positions((header) => TERM_HEADERS[term].includes(header)),
      `the ${term}`,
      'rename or remove one',
    );
  }
  return columns;
}

/** Headers that were probably meant to give a row's terms, and are ignored as they stand. */
export function misspeltHeaders(headers: readonly string[]): string[] {
  const known = Object.values(TERM_HEADERS).flat();
  return headers.flatMap((header) => {
    const meant = known.includes(plainHeader(header)) ? undefined : closest(plainHeader(header), known);
    return meant ? `${quoted(clean(header))} is ignored; did you mean "${meant}"?` : [];
  });
}

export function rowFrom(cells: readonly string[], columns: Columns, line: number): Row {
  const row: Row = { name: clean(cells[columns.name] ?? ''), line };
  for (const term of TERMS) {
    const value = clean(cells[columns[term] ?? -1] ?? '');
    if (value !== '') row[term] = term === 'validationMethod' ? value.toLowerCase() : value;
  }
  return row;
}

/** The index that `--column 2` stands for. */
export function positionOf(column: string | undefined): number | undefined {
  return column !== undefined && /^[1-9]\d*$/.test(column) ? Number(column) - 1 : undefined;
}

function plainHeader(header: string): string {
  return clean(header)
    .normalize()
    .toLowerCase()
    .replace(/[\s_-]|:$/g, '');
}
