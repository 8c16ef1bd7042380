import pg from 'pg';
import { CaagateError, codeOf, messageOf } from '../base/errors.js';
import { FORMAT } from './leaf.js';
import { demandKnownFormat, noArchive, notAnArchive, schemaIn } from './schema.js';
import {
  type Insert,
  type Query,
  readOnlyRefusal,
  type Store,
  type Transaction,
  unavailable,
} from './store.js';

const CONNECTIONS = 4;
const CONNECT_TIMEOUT_MS = 5000;
const WRITE_TIMEOUT_MS = 10_000;
const READ_TIMEOUT_MS = 60_000;
/** How long the client waits beyond the server's own timeout, for a server that has vanished without a word. */
const GRACE_MS = 2000;
/** The protocol counts a statement's parameters in 16 bits. */
const ROWS_PER_INSERT = 4000;
/** "CAAG". */
const CREATION_LOCK = 0x43414147;
const DUPLICATE_TABLE = '42P07';

/** Only `off` acknowledges too early. Any other setting, which may wait for a standby, is the operator's to keep. */
const BEGIN = `BEGIN ISOLATION LEVEL READ COMMITTED;
  SELECT set_config('synchronous_commit', 'on', true) WHERE current_setting('synchronous_commit') = 'off'`;

export async function openPostgres(url: string, readOnly: boolean): Promise<Store> {
  const store = new PostgresStore(url, readOnly);
  try {
    await store.prepare();
    return store;
  } catch (error) {
    await store.close();
    throw error;
  }
}

class PostgresStore implements Store {
  readonly name: string;
  /** Apart, so that no number of slow searches can hold up a commit. */
  private readonly readers: pg.Pool;
  private readonly writers: pg.Pool;

  constructor(
    url: string,
    private readonly readOnly: boolean,
  ) {
    this.name = nameOf(url);
    this.readers = poolOf(url, READ_TIMEOUT_MS);
    this.writers = poolOf(url, WRITE_TIMEOUT_MS);
  }

  read<Row>(query: Query): Promise<Row[]> {
    return this.using(this.readers, (client) => run(client, query)) as Promise<Row[]>;
  }

  async write<T>(transaction: () => Transaction<T>): Promise<T> {
    if (this.readOnly) throw readOnlyRefusal(this.name);
    return this.using(this.writers, async (client) => {
      // Whoever holds the head row is the one writer, so that the tree has no gaps and no forks.
      await client.query(`${BEGIN}; SELECT 1 FROM head FOR UPDATE`);
      const steps = transaction();
      let step = steps.next();
      while (!step.done)
        step = steps.next(await ('sql' in step.value ? run(client, step.value) : insert(client, step.value)));
      await client.query('COMMIT');
      return step.value;
    });
  }

  selfCheck(): Promise<string[]> {
    return Promise.resolve([]);
  }

  async close(): Promise<void> {
    await Promise.all([this.readers, this.writers].filter(({ ending }) => !ending).map((pool) => pool.end()));
  }

  prepare(): Promise<void> {
    return this.using(this.writers, async (client) => {
      if (!(await hasArchive(client))) {
        if (this.readOnly) throw noArchive(this.name);
        await this.create(client);
      }
      const { rows } = await client.query<{ format: number }>('SELECT format FROM caagate');
      demandKnownFormat(this.name, rows[0]?.format);
    });
  }

  private async create(client: pg.PoolClient): Promise<void> {
    await client.query(`${BEGIN}; SELECT pg_advisory_xact_lock(${CREATION_LOCK})`);
    try {
      // Another daemon may have been quicker.
      if (!(await hasArchive(client)))
        await client.query(`
          ${schemaIn({ integer: 'bigint', text: 'text COLLATE "C"', bytes: 'bytea', table: '', keyTable: '' })}
          INSERT INTO head VALUES (0, '');
          CREATE TABLE caagate AS SELECT ${FORMAT} AS format`);
    } catch (error) {
      throw codeOf(error) === DUPLICATE_TABLE ? notAnArchive(this.name) : error;
    }
    await client.query('COMMIT');
  }

  private async using<T>(pool: pg.Pool, work: (client: pg.PoolClient) => Promise<T>): Promise<T> {
    let client: pg.PoolClient | undefined;
    try {
      client = await pool.connect();
      const result = await work(client);
      client.release();
      return result;
    } catch (error) {
      // Dropping the connection rolls back, whatever state it was in.
      client?.release(true);
      // The driver's error is not kept as the cause, since it can hold the URL.
      throw error instanceof CaagateError ? error : unavailable(this.name, messageOf(error));
    }
  }
}

function poolOf(connectionString: string, timeoutMs: number): pg.Pool {
  const types = new pg.TypeOverrides();
  types.setTypeParser(pg.types.builtins.INT8, Number);
  const pool = new pg.Pool({
    connectionString,
    types,
    max: CONNECTIONS,
    fallback_application_name: 'caagate',
    keepAlive: true,
    allowExitOnIdle: true,
    connectionTimeoutMillis: CONNECT_TIMEOUT_MS,
    statement_timeout: timeoutMs,
    query_timeout: timeoutMs + GRACE_MS,
    // A daemon that freezes in a commit must not keep the head row from the others.
    idle_in_transaction_session_timeout: WRITE_TIMEOUT_MS / 2,
  });
  // A lost connection fails the statement that meets it. Without listeners it would also end the process.
  const ignore = (): void => {};
  return pool.on('error', ignore).on('connect', (client) => client.on('error', ignore));
}

/** The URL without its user, password and parameters. */
function nameOf(url: string): string {
  const place = url.replace(/^[a-z]+:\/\/(?:[^/?#]*@)?/i, '').replace(/\?.*/s, '');
  // With a bare "/" or "?" in a password, the driver would take a part of it for the host, and quote that.
  if (/^[a-z]+:\/\/[^/?#]*[/?#].*@/is.test(url) || place.includes('#'))
    throw new CaagateError(
      'invalid-config',
      'the PostgreSQL URL is not valid: percent-encode any "/", "?", "#" or "@" in its user, password and parameters',
    );
  return `postgres://${place}`;
}

/** Reads the catalog as a table. A look-up by name could answer from a cache that predates the creation lock. */
async function hasArchive(client: pg.PoolClient): Promise<boolean> {
  const sql = `SELECT 1 FROM pg_tables WHERE tablename = 'caagate' AND schemaname = ANY (current_schemas(false))`;
  return (await client.query(sql)).rows.length > 0;
}

async function run(client: pg.PoolClient, { sql, values = [] }: Query): Promise<unknown[]> {
  let count = 0;
  const text = sql.replaceAll('IN (?)', '= ANY (?)').replaceAll('?', () => `$${++count}`);
  return (await client.query<object>(text, [...values])).rows;
}

async function insert(client: pg.PoolClient, { into, rows, onConflict = '' }: Insert): Promise<[]> {
  for (let start = 0; start < rows.length; start += ROWS_PER_INSERT) {
    const part = rows.slice(start, start + ROWS_PER_INSERT);
    const tuples = part.map((row) => `(${row.map(() => '?').join()})`);
    await run(client, {
      sql: `INSERT INTO ${into} VALUES ${tuples.join()} ${onConflict}`,
      values: part.flat(),
    });
  }
  return [];
}
