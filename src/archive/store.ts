import { CaagateError, messageOf } from '../base/errors.js';

/** A database with the tables of schema.ts. Every failure of the database itself is `archive-unavailable`. */
export interface Store {
  /** For messages. It holds no password. */
  readonly name: string;
  /** Runs one statement, which sees every write that has resolved in any process, and no part of any other. */
  read<Row>(query: Query): Promise<Row[]>;
  /**
   * Runs a transaction, alone among all writers in all processes. When it resolves, all of it is on stable storage.
   * When it rejects, either all of it is or none is. It may be started more than once.
   */
  write<T>(transaction: () => Transaction<T>): Promise<T>;
  /** The database's own complaints about its files and indexes, where it can check them. */
  selfCheck(): Promise<string[]>;
  close(): Promise<void>;
}

export type Value = string | number | Buffer | null;

/** SQL that both databases accept. Each `?` takes a value, and each `IN (?)` a list. */
export interface Query {
  sql: string;
  values?: readonly (Value | readonly (string | number)[])[];
}

/** Many rows for one table, sent in whichever way is cheapest. */
export interface Insert {
  /** The table and its columns: `blobs (hash, bytes)`. */
  into: string;
  rows: readonly (readonly Value[])[];
  onConflict?: string;
}

/** Yields statements and gets their rows back. So SQLite can run it without ever holding its lock over an `await`. */
export type Transaction<T> = Generator<Query | Insert, T, unknown[]>;

export function* select<Row>(query: Query): Transaction<Row[]> {
  return (yield query) as Row[];
}

export function unavailable(name: string, error: unknown): CaagateError {
  if (error instanceof CaagateError && error.code === 'archive-unavailable') return error;
  return new CaagateError('archive-unavailable', `the archive ${name} is unavailable: ${messageOf(error)}`, {
    cause: error,
  });
}

export function readOnlyRefusal(name: string): CaagateError {
  return unavailable(name, 'it was opened for reading only');
}
