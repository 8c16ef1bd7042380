import { within } from '../../base/errors.js';
import { caaFromText } from '../../caa/presentation.js';
import { CLASS_IN, Type } from '../../dns/codes.js';
import { readEntries, readStatements } from '../../dns/master-file.js';
import type { ResourceRecord } from '../../dns/message.js';
import { type Name, ROOT } from '../../dns/name.js';
import { rdataFromText } from '../../dns/rdata-text.js';

export const DEFAULT_TTL = 3600;

/** Master-file lines, in which CAA records may take the draft's forms. Every line starts with its owner. */
export function parseRecords(text: string, origin: Name = ROOT): ResourceRecord[] {
  const statements = readStatements(text).map((statement) => ({ ...statement, indented: false }));
  return readEntries(statements, origin).map((entry) => ({
    name: entry.name,
    type: entry.type,
    class: CLASS_IN,
    ttl: entry.ttl,
    rdata: within(`line ${entry.line}`, () =>
      entry.type === Type.CAA ? caaFromText(entry.fields) : rdataFromText(entry),
    ),
  }));
}

export function makeRecord(name: Name, type: number, rdata: Buffer): ResourceRecord {
  return { name, type, class: CLASS_IN, ttl: DEFAULT_TTL, rdata };
}
