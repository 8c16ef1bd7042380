import { CaagateError } from '../base/errors.js';
import { FORMAT } from './leaf.js';

export interface Dialect {
  integer: string;
  /** Compared byte by byte. */
  text: string;
  bytes: string;
  /** What follows the columns of a table, and of one that is nothing but its key. */
  table: string;
  keyTable: string;
}

/** Creates an empty archive. docs/archive-format.md describes the tables. */
export function schemaIn({ integer, text, bytes, table, keyTable }: Dialect): string {
  return `
    CREATE TABLE head (size ${integer} NOT NULL, frontier ${bytes} NOT NULL) ${table};
    CREATE TABLE entries (
      idx ${integer} PRIMARY KEY,
      id ${text} NOT NULL UNIQUE,
      kind ${text} NOT NULL,
      time ${integer} NOT NULL,
      outcome ${text} NOT NULL,
      nodes ${bytes} NOT NULL,
      leaf ${bytes} NOT NULL
    ) ${table};
    CREATE INDEX entries_by_time ON entries (time, idx, kind);
    CREATE INDEX entries_by_outcome ON entries (outcome, time, idx, kind);
    CREATE INDEX entries_besides_checks ON entries (time, idx, kind) WHERE kind <> 'check';
    CREATE TABLE terms (
      term ${text} NOT NULL,
      time ${integer} NOT NULL,
      idx ${integer} NOT NULL,
      PRIMARY KEY (term, time, idx)
    ) ${keyTable};
    CREATE TABLE blobs (hash ${text} PRIMARY KEY, bytes ${bytes} NOT NULL) ${table};
    CREATE TABLE outbox (id ${text} PRIMARY KEY, due_at ${integer}, state ${text} NOT NULL) ${table};
    CREATE INDEX outbox_by_due ON outbox (due_at) WHERE due_at IS NOT NULL;
    CREATE TABLE probe (bytes ${bytes} NOT NULL) ${table};
  `;
}

export function demandKnownFormat(name: string, format: unknown): void {
  if (format === FORMAT) return;
  throw new CaagateError(
    'archive-format',
    `${name} is in format ${String(format)}, and this release knows only format ${FORMAT}; use a newer release of caagate`,
  );
}

export function notAnArchive(name: string): CaagateError {
  return new CaagateError('archive-format', `${name} is not a caagate archive`);
}

export function noArchive(name: string): CaagateError {
  return new CaagateError('not-found', `there is no archive at ${name}`);
}
