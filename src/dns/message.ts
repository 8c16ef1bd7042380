// A byte-exact decoder (RFC 1035 section 4). General-purpose ones lose bytes that decide a verdict.
import { Reader } from '../base/bytes.js';
import { malformed } from '../base/errors.js';
import { Type } from './codes.js';
import { LAYOUTS, TYPES_WITH_NAMES } from './layout.js';
import { MAX_LABEL_BYTES, MAX_NAME_BYTES, type Name, nameToWire, ROOT, spellLabel } from './name.js';

export interface ResourceRecord {
  name: Name;
  type: number;
  class: number;
  ttl: number;
  /** In canonical form (RFC 4034 section 6.2): the bytes as sent, but with names expanded and in lower case. */
  rdata: Buffer;
}

export interface Message {
  id: number;
  flags: number;
  /** With the upper bits that EDNS adds (RFC 6891 section 6.1.3). */
  rcode: number;
  questions: { name: Name; type: number; class: number }[];
  answer: ResourceRecord[];
  authority: ResourceRecord[];
  /** Without the OPT record. */
  additional: ResourceRecord[];
  edns: { payloadSize: number; version: number; dnssecOk: boolean } | undefined;
}

export const HEADER_BYTES = 12;
const MAX_POINTERS_PER_NAME = 32;
const DOT = 0x2e;
/** A string joined from hundreds of pieces takes many times its length in memory, so names are spelled here first. */
const spelling = Buffer.alloc(4 * MAX_NAME_BYTES);

export function decodeMessage(wire: Buffer): Message {
  const reader = new Reader(wire, 'the DNS message');
  reader.skip(HEADER_BYTES);
  const questions: Message['questions'] = [];
  for (let left = wire.readUInt16BE(4); left > 0; left--) {
    questions.push({ name: readName(reader, true), type: reader.uint(2), class: reader.uint(2) });
  }
  const answer = readSection(reader, wire.readUInt16BE(6));
  const authority = readSection(reader, wire.readUInt16BE(8));
  const additional = readSection(reader, wire.readUInt16BE(10));
  reader.end();

  const optAt = additional.findIndex((record) => record.type === Type.OPT);
  const opt = optAt < 0 ? undefined : additional.splice(optAt, 1)[0];
  if (opt && (opt.name !== ROOT || additional.some((record) => record.type === Type.OPT))) {
    throw malformed('the DNS message has a second or misplaced OPT record');
  }
  const flags = wire.readUInt16BE(2);
  return {
    id: wire.readUInt16BE(0),
    flags,
    rcode: (flags & 0xf) | (opt ? (opt.ttl >>> 24) << 4 : 0),
    questions,
    answer,
    authority,
    additional,
    edns: opt && {
      payloadSize: opt.class,
      version: (opt.ttl >>> 16) & 0xff,
      dnssecOk: (opt.ttl & 0x8000) !== 0,
    },
  };
}

/** Reads a name at the reader's offset. Pointers make sense only where the reader spans a whole message. */
export function readName(reader: Reader, allowPointers = false): Name {
  const wire = reader.bytes;
  let spelled = 0;
  let length = 1;
  let pointers = 0;
  for (let offset = reader.offset; ;) {
    const head = wire[offset];
    if (head === undefined) throw malformed('a name is cut short');
    if (head === 0) {
      if (pointers === 0) reader.offset = offset + 1;
      return spelled === 0 ? ROOT : spelling.toString('latin1', 0, spelled);
    }
    if (head <= MAX_LABEL_BYTES) {
      const end = offset + 1 + head;
      length += 1 + head;
      if (end > wire.length) throw malformed('a name is cut short');
      if (length > MAX_NAME_BYTES) throw malformed('a name is over 255 bytes long');
      if (spelled > 0) spelling[spelled++] = DOT;
      spelled = spellLabel(wire, [offset + 1, end], spelling, spelled);
      offset = end;
      continue;
    }
    if (head < 0xc0 || !allowPointers || offset + 2 > wire.length) throw malformed('a name has a bad label');
    const target = wire.readUInt16BE(offset) & 0x3fff;
    if (target >= offset || target < HEADER_BYTES)
      throw malformed('a compression pointer leads to no earlier name');
    if (pointers === 0) reader.offset = offset + 2;
    if (++pointers > MAX_POINTERS_PER_NAME) throw malformed('a name has too many compression pointers');
    offset = target;
  }
}

function readSection(reader: Reader, count: number): ResourceRecord[] {
  const records: ResourceRecord[] = [];
  while (records.length < count) {
    const name = readName(reader, true);
    const type = reader.uint(2);
    records.push({
      name,
      type,
      class: reader.uint(2),
      ttl: reader.uint(4),
      rdata: TYPES_WITH_NAMES.has(type) ? readExpanded(reader, type) : reader.vector(2),
    });
  }
  return records;
}

function readExpanded(reader: Reader, type: number): Buffer {
  const length = reader.uint(2);
  const end = reader.offset + length;
  const parts = LAYOUTS.get(type)!.map((field) => {
    if (field === 'name') return nameToWire(readName(reader, true));
    return reader.take(typeof field === 'number' ? field : 1 + (reader.bytes[reader.offset] ?? 0));
  });
  if (reader.offset !== end) throw malformed("a record's data does not fill its stated length");
  return parts.length === 1 ? parts[0]! : Buffer.concat(parts);
}
