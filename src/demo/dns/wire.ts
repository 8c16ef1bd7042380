// Replies as bytes. Names and record data may hold any byte, which dns-packet would not keep.
import { CLASS_IN, Flag, Type } from '../../dns/codes.js';
import type { ResourceRecord } from '../../dns/message.js';
import { type Name, parentOf, ROOT, writeName } from '../../dns/name.js';
import { targetOf } from '../../dnssec/reply.js';

export interface ServerReply {
  id: number;
  flags: number;
  rcode: number;
  /** The question. */
  name: Name;
  type: number;
  answer: ResourceRecord[];
  authority: ResourceRecord[];
  additional: ResourceRecord[];
  edns: boolean;
  /** How long the server waits before it sends this. */
  delayMs: number;
}

const MAX_MESSAGE_BYTES = 0xffff;
const MAX_POINTER = 0x3fff;
const PAYLOAD_BYTES = 1232;
const DNSSEC_OK = 0x8000;
const scratch = Buffer.alloc(MAX_MESSAGE_BYTES + 1024);

/** A reply that is larger than `maxBytes` comes out empty and marked as truncated. */
export function encodeReply(reply: ServerReply, maxBytes = MAX_MESSAGE_BYTES): Buffer {
  const ttl = (reply.rcode >> 4) * 2 ** 24 + DNSSEC_OK;
  const opt = { name: ROOT, type: Type.OPT, class: PAYLOAD_BYTES, ttl, rdata: Buffer.alloc(0) };
  const sections = [
    reply.answer,
    reply.authority,
    reply.edns ? [...reply.additional, opt] : reply.additional,
  ];
  const header = [reply.id, reply.flags | (reply.rcode & 0xf), 1, ...sections.map(({ length }) => length)];
  const written = new Map<Name, number>();
  let end = header.reduce((offset, word) => scratch.writeUInt16BE(word, offset), 0);
  end = scratch.writeUInt16BE(reply.type, writeCompressed(reply.name, end, written));
  end = scratch.writeUInt16BE(CLASS_IN, end);
  for (const record of sections.flat()) {
    end = end + record.rdata.length > maxBytes ? Infinity : writeRecord(record, end, written);
    if (end > maxBytes) {
      return encodeReply({
        ...reply,
        flags: reply.flags | Flag.TC,
        answer: [],
        authority: [],
        additional: [],
      });
    }
  }
  return Buffer.from(scratch.subarray(0, end));
}

function writeRecord(record: ResourceRecord, offset: number, written: Map<Name, number>): number {
  const { name, type, ttl, rdata } = record;
  let lengthAt = scratch.writeUInt16BE(type, writeCompressed(name, offset, written));
  lengthAt = scratch.writeUInt32BE(ttl, scratch.writeUInt16BE(record.class, lengthAt));
  const start = lengthAt + 2;
  const compressible = type === Type.NS || type === Type.CNAME;
  const end = compressible
    ? writeCompressed(targetOf(rdata), start, written)
    : start + rdata.copy(scratch, start);
  scratch.writeUInt16BE(end - start, lengthAt);
  return end;
}

/** RFC 1035 section 4.1.4. */
function writeCompressed(name: Name, offset: number, written: Map<Name, number>): number {
  const end = writeName(name, scratch, offset);
  for (let rest = name, at = offset; rest !== ROOT; rest = parentOf(rest), at += 1 + scratch[at]!) {
    const earlier = written.get(rest);
    if (earlier !== undefined) return scratch.writeUInt16BE(0xc000 | earlier, at);
    if (at <= MAX_POINTER) written.set(rest, at);
  }
  return end;
}
