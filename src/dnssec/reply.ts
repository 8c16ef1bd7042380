// What a reply claims about its question, before any signature is looked at.
import { LRUCache } from 'lru-cache';
import { Reader } from '../base/bytes.js';
import { attempt, CaagateError } from '../base/errors.js';
import { CLASS_IN, Flag, Rcode, rcodeName, Type } from '../dns/codes.js';
import type { Exchange } from '../dns/evidence.js';
import { decodeMessage, HEADER_BYTES, type Message, readName, type ResourceRecord } from '../dns/message.js';
import { child, isAtOrBelow, isBelow, MAX_NAME_BYTES, type Name, ROOT, wireLength } from '../dns/name.js';
import { groupRrsets, type Rrset } from './rrset.js';

interface Sections {
  exchange: Exchange;
  authority: Rrset[];
}

export interface Referral extends Sections {
  kind: 'referral';
  ns: Rrset;
  additional: ResourceRecord[];
}

export type Authoritative = Sections &
  (
    | { kind: 'records'; rrset: Rrset }
    | { kind: 'alias'; rrset: Rrset; target: Name }
    | { kind: 'denial'; nameError: boolean }
  );

export interface Unusable {
  kind: 'unusable';
  exchange: Exchange;
  problem: string;
  /** What the same server might yet answer to. */
  remedy?: 'tcp' | 'no-edns';
}

export type Reply = Referral | Authoritative | Unusable;

/** Nearly every check asks a top-level domain the same question, and gets the same bytes after the ID. */
const lastDenialAt = new LRUCache<Name, Reply>({ max: 64 });
const MOST_REMEMBERED_BYTES = 1232;
const ID_BYTES = 2;

const READING = Symbol('reading');

/** Remembered on the exchange, where neither a copy of it nor the archive will see it. */
export function readReply(exchange: Exchange & { [READING]?: Reply }): Reply {
  return (
    exchange[READING] ?? Object.defineProperty(exchange, READING, { value: classifyOnce(exchange) })[READING]!
  );
}

export function targetOf(rdata: Buffer): Name {
  return readName(new Reader(rdata, 'the record'));
}

/** This spares the decoding of bytes that were fetched afresh. It never stands in for a query. */
function classifyOnce(exchange: Exchange): Reply {
  const { zone, name, type, response } = exchange;
  const isUsual = type === Type.CAA && name === zone && !name.includes('.');
  if (!isUsual || !response || response.length < HEADER_BYTES || response.length > MOST_REMEMBERED_BYTES)
    return classify(exchange);
  const last = lastDenialAt.get(name);
  if (last?.exchange.response?.compare(response, ID_BYTES, undefined, ID_BYTES) === 0)
    return { ...last, exchange };
  // From a copy, which no owner of the evidence can change.
  const reply = classify({ ...exchange, response: Buffer.from(response) });
  if (reply.kind === 'denial') lastDenialAt.set(name, reply);
  return { ...reply, exchange };
}

function classify(exchange: Exchange): Reply {
  const { response } = exchange;
  if (!response) return unusable(exchange, exchange.failure ?? 'no reply');
  // A truncated message need not decode, and no part of it is used (RFC 2181 section 9).
  if (response.length >= 4 && response.readUInt16BE(2) & Flag.TC) {
    return unusable(exchange, 'the reply is truncated', exchange.transport === 'udp' ? 'tcp' : undefined);
  }
  const message = attempt(() => decodeMessage(response));
  if (message instanceof CaagateError) return unusable(exchange, message.message);
  if (message.rcode !== Rcode.NOERROR && message.rcode !== Rcode.NXDOMAIN) {
    return unusable(
      exchange,
      rcodeName(message.rcode),
      exchange.edns && rejectsEdns(message) ? 'no-edns' : undefined,
    );
  }
  const [question] = message.questions;
  if (question?.name !== exchange.name || question.type !== exchange.type || question.class !== CLASS_IN) {
    return unusable(exchange, 'the reply is to another question');
  }
  return interpret(exchange, message);
}

/** RFC 6891 sections 6.1.3 and 7. */
function rejectsEdns({ rcode, edns }: Message): boolean {
  return rcode === Rcode.FORMERR || rcode === Rcode.BADVERS || (rcode === Rcode.NOTIMP && !edns);
}

function interpret(exchange: Exchange, message: Message): Reply {
  const { zone, name } = exchange;
  const nameError = message.rcode === Rcode.NXDOMAIN;
  const authority = groupRrsets(message.authority);
  const hasSoa = authority.some((set) => set.type === Type.SOA);
  const servers = authority.filter((set) => set.type === Type.NS);

  // RFC 2308 section 2.2: NS records without a SOA make a referral, which some servers mark as authoritative.
  if (message.answer.length === 0 && !nameError && !hasSoa && servers.length > 0) {
    const ns = servers.find((set) => isBelow(set.name, zone) && isAtOrBelow(name, set.name));
    if (ns) return { kind: 'referral', exchange, authority, ns, additional: message.additional };
    if (!servers.some((set) => set.name === zone))
      return unusable(exchange, 'the referral leads no closer to the name');
  }
  if (!(message.flags & Flag.AA)) return unusable(exchange, 'the answer is not authoritative');

  const positive =
    message.answer.length > 0 ? firstLink({ exchange, authority }, groupRrsets(message.answer)) : undefined;
  if (positive?.kind === 'records' && nameError)
    return unusable(exchange, 'NXDOMAIN comes with records of the name');
  if (positive) return positive;
  if (message.answer.length > 0 && !hasSoa)
    return unusable(exchange, 'the answer holds only unrelated records');
  return { kind: 'denial', exchange, authority, nameError };
}

/**
 * Takes only what the answer says of the name itself. An alias's target is always asked for separately, so data
 * from outside the server's zones can never count, and the RCODE, which is about the last name (RFC 6604), is moot.
 */
function firstLink(sections: Sections, answer: readonly Rrset[]): Reply | undefined {
  const { exchange } = sections;
  const { zone, name, type } = exchange;
  const dname = answer.find(
    (set) => set.type === Type.DNAME && isBelow(name, set.name) && isAtOrBelow(set.name, zone),
  );
  const records = answer.find((set) => set.name === name && set.type === type);
  const cname = answer.find((set) => set.name === name && set.type === Type.CNAME);
  const alias = dname ?? (type === Type.CNAME ? undefined : cname);
  if (!alias) return records && { kind: 'records', ...sections, rrset: records };
  if (alias.rdatas.length > 1 || (records && records !== cname)) {
    return unusable(exchange, 'an alias stands beside other records of the name');
  }
  let target = targetOf(alias.rdatas[0]!);
  if (dname) {
    // The server's synthesized CNAME is unsigned, so the target is derived here (RFC 6672 section 5.3.1).
    target = child(dname.name === ROOT ? name : name.slice(0, -dname.name.length - 1), target);
    if (wireLength(target) > MAX_NAME_BYTES) return unusable(exchange, 'a DNAME makes the name too long');
  }
  return { kind: 'alias', ...sections, rrset: alias, target };
}

function unusable(exchange: Exchange, problem: string, remedy?: Unusable['remedy']): Unusable {
  return { kind: 'unusable', exchange, problem, remedy };
}
