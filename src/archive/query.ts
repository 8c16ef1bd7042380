// Searches as SQL. Each is led by an index, and ordered by time and then by place in the tree.
import { invalidRequest, optional } from '../base/errors.js';
import { quoted } from '../base/text.js';
import { parseSubject } from '../policy/subject.js';
import { type EntryKind, isToken } from './entry.js';
import type { Query } from './store.js';
import { keyTerm, nameTerms, termAfter } from './terms.js';

/** An entry matches if it meets every condition that is given. */
export interface ArchiveQuery {
  ids?: readonly string[];
  kinds?: readonly EntryKind[];
  /** A domain also finds its wildcard and its mailboxes. A wildcard or a mailbox finds only itself. */
  name?: string;
  /** Also every name under the domain of `name`. */
  subdomains?: boolean;
  outcome?: string;
  /** The earliest time that matches, in milliseconds. */
  from?: number;
  /** The earliest time that no longer matches. */
  to?: number;
  key?: string;
  /** By time. The default is `asc`, the oldest first. */
  order?: 'asc' | 'desc';
  /** The size of a page for `search`, and the most that `scan` yields. */
  limit?: number;
  /** The `next` of the page before. */
  cursor?: string;
}

export interface Position {
  time: number;
  idx: number;
}

export interface Window {
  after: Position | undefined;
  limit: number;
  /** Leaves out what was appended once the tree had this size. */
  size?: bigint;
}

type Condition = [sql: string, ...values: NonNullable<Query['values']>];

export function positionsQuery(query: ArchiveQuery, { after, limit, size }: Window): Query {
  const { lead, ...matches } = matchesOf(query, (table) => {
    const more: Condition[] = size === undefined ? [] : [[`${table}.idx + 0 < ?`, Number(size)]];
    const beyond = query.order === 'desc' ? '<' : '>';
    if (after) more.push([`(${table}.time, ${table}.idx) ${beyond} (?, ?)`, after.time, after.idx]);
    return more;
  });
  const direction = query.order === 'desc' ? 'DESC' : 'ASC';
  return {
    sql: `${matches.sql} ORDER BY ${lead}.time ${direction}, ${lead}.idx ${direction} LIMIT ?`,
    values: [...matches.values, limit],
  };
}

export function countQuery(query: ArchiveQuery): Query {
  const { sql, values } = matchesOf(query, () => []);
  return { sql: `SELECT count(*) AS count FROM (${sql}) AS matches`, values };
}

export function formatCursor({ time, idx }: Position): string {
  return `${time}-${idx}`;
}

export function parseCursor(cursor: string | undefined): Position | undefined {
  if (cursor === undefined) return undefined;
  const [, time, idx] = /^(\d{1,15})-(\d{1,15})$/.exec(cursor) ?? [];
  if (!time || !idx) throw invalidRequest(`${quoted(cursor)} is not a cursor that a search returned`);
  return { time: Number(time), idx: Number(idx) };
}

function matchesOf(
  query: ArchiveQuery,
  more: (lead: string) => Condition[],
): Required<Query> & { lead: string } {
  const { ids, key, name, from, to } = query;
  const onTerms: Condition[] = [];
  if (key !== undefined) onTerms.push(['term = ?', keyTerm(key)]);
  if (name !== undefined) onTerms.push(nameCondition(name, query.subdomains));
  const leading = ids ? undefined : onTerms.shift();
  const onEntries = entryConditions(query);
  for (const [sql, ...values] of onTerms)
    onEntries.push([
      `EXISTS (SELECT 1 FROM terms WHERE ${sql} AND time = e.time AND idx = e.idx)`,
      ...values,
    ]);

  const lead = leading ? 't' : 'e';
  const conditions = [...onEntries, ...more(lead)];
  if (from !== undefined) conditions.push([`${lead}.time >= ?`, wholeTime(from)]);
  if (to !== undefined) conditions.push([`${lead}.time < ?`, wholeTime(to)]);
  let source = 'e.time, e.idx FROM entries e';
  if (leading) {
    conditions.push(leading);
    source = `${query.subdomains ? 'DISTINCT' : ''} t.time, t.idx FROM terms t`;
  }
  if (leading && onEntries.length > 0) {
    // SQLite keeps the order of a CROSS JOIN, so the terms lead.
    source += ' CROSS JOIN entries e';
    conditions.push(['e.idx = t.idx']);
  }
  return {
    sql: `SELECT ${source} WHERE ${conditions.map(([sql]) => sql).join(' AND ') || 'TRUE'}`,
    values: conditions.flatMap(([, ...values]) => values),
    lead,
  };
}

function entryConditions({ ids, kinds, outcome }: ArchiveQuery): Condition[] {
  const conditions: Condition[] = [];
  if (ids) conditions.push(['e.id IN (?)', ids.filter(isToken)]);
  if (outcome !== undefined) conditions.push(isToken(outcome) ? ['e.outcome = ?', outcome] : ['FALSE']);
  if (kinds) conditions.push(['e.kind IN (?)', kinds]);
  // Says the same again, in the words of the partial index.
  if (kinds && !kinds.includes('check')) conditions.push([`e.kind <> 'check'`]);
  return conditions;
}

function nameCondition(name: string, subdomains: boolean | undefined): Condition {
  const { exact, domain } = nameTerms(optional(() => parseSubject(name).name) ?? name);
  return subdomains && domain ? ['term >= ? AND term < ?', domain, termAfter(domain)] : ['term = ?', exact];
}

function wholeTime(time: number): number {
  if (Number.isNaN(time)) throw invalidRequest('a search needs times that are numbers');
  return Math.min(Math.max(Math.ceil(time), 0), Number.MAX_SAFE_INTEGER);
}
