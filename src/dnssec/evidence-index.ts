import { Type } from '../dns/codes.js';
import { type Evidence, type Question, questionKey, type Stop } from '../dns/evidence.js';
import { type Name, parentOf } from '../dns/name.js';
import { readReply, type Reply } from './reply.js';

interface Filed {
  position: number;
  reply: Reply;
}

/** Finds the replies that bear on a question. The evidence may grow between calls. */
export class EvidenceIndex {
  private readonly byName = new Map<Name, Filed[]>();
  private indexed = 0;

  constructor(private readonly evidence: Evidence) {}

  /** Replies to the question itself, and the zone's referrals towards its name, in the order of the evidence. */
  repliesTo({ zone, name, type }: Question): Reply[] {
    this.catchUp();
    const holder = holderOf(name, type);
    const found: Filed[] = [];
    for (let step = name; ; step = parentOf(step)) {
      for (const filed of this.byName.get(step) ?? []) {
        const { kind, exchange } = filed.reply;
        const bears =
          kind === 'referral' ? step.length <= holder.length : step === name && exchange.type === type;
        if (bears && exchange.zone === zone) found.push(filed);
      }
      if (step.length <= zone.length) break;
    }
    if (found.length > 1) found.sort((a, b) => a.position - b.position);
    return found.map((filed) => filed.reply);
  }

  stopOf(question: Question): Stop | undefined {
    if (this.evidence.stops.length === 0) return undefined;
    const key = questionKey(question);
    return this.evidence.stops.find((stop) => stop.name === question.name && questionKey(stop) === key);
  }

  private catchUp(): void {
    for (const { exchanges } = this.evidence; this.indexed < exchanges.length; this.indexed++) {
      const reply = readReply(exchanges[this.indexed]!);
      const name = reply.kind === 'referral' ? reply.ns.name : reply.exchange.name;
      const filed = { position: this.indexed, reply };
      const others = this.byName.get(name);
      if (others) others.push(filed);
      else this.byName.set(name, [filed]);
    }
  }
}

/** A name in the zone that holds the records. DS records live on the parent's side of a cut (RFC 4035 section 2.4). */
export function holderOf(name: Name, type: number): Name {
  return type === Type.DS ? parentOf(name) : name;
}
