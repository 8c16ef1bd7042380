import { Type } from '../dns/codes.js';
import { type Evidence, type Question, questionKey, type Stop } from '../dns/evidence.js';
import { isAtOrBelow, type Name, parentOf } from '../dns/name.js';
import { readReply, type Reply } from './reply.js';

/** Finds what each zone's servers said. The evidence may grow between calls. */
export class EvidenceIndex {
  private readonly byZone = new Map<Name, Reply[]>();
  private indexed = 0;

  constructor(private readonly evidence: Evidence) {}

  /** In the order of the evidence. */
  repliesFrom(zone: Name): readonly Reply[] {
    this.catchUp();
    return this.byZone.get(zone) ?? [];
  }

  stopOf(question: Question): Stop | undefined {
    if (this.evidence.stops.length === 0) return undefined;
    const key = questionKey(question);
    return this.evidence.stops.find((stop) => stop.name === question.name && questionKey(stop) === key);
  }

  private catchUp(): void {
    for (const { exchanges } = this.evidence; this.indexed < exchanges.length; this.indexed++) {
      const reply = readReply(exchanges[this.indexed]!);
      const others = this.byZone.get(reply.exchange.zone);
      if (others) others.push(reply);
      else this.byZone.set(reply.exchange.zone, [reply]);
    }
  }
}

/** Whether it replies to this very question, or refers towards its name. */
export function bearsOn(reply: Reply, name: Name, type: number): boolean {
  if (reply.kind === 'referral') return isAtOrBelow(holderOf(name, type), reply.ns.name);
  return reply.exchange.type === type && reply.exchange.name === name;
}

/** A name in the zone that holds the records. DS records live on the parent's side of a cut (RFC 4035 section 2.4). */
export function holderOf(name: Name, type: number): Name {
  return type === Type.DS ? parentOf(name) : name;
}
