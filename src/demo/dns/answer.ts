// What an authoritative server says (RFC 1034 section 4.3.2, RFC 4035 section 3.1, RFC 5155 section 7.2).
import { Flag, Rcode, Type } from '../../dns/codes.js';
import { child, descent, isAtOrBelow, MAX_NAME_BYTES, type Name, nameToWire } from '../../dns/name.js';
import { parentOf, wireLength } from '../../dns/name.js';
import { targetOf } from '../../dnssec/reply.js';
import { makeRecord } from './records.js';
import type { ServerReply } from './wire.js';
import type { Rrset, ServedZone } from './zone.js';

const MAX_ALIASES_FOLLOWED = 8;

/** Fills in a reply from one zone, following aliases as far as they stay inside it. */
export function answerFrom(zone: ServedZone, reply: ServerReply, dnssecOk: boolean): void {
  const writer = new AnswerWriter(zone, reply, dnssecOk && zone.signer !== undefined);
  const seen = new Set<Name>();
  let name: Name | undefined = reply.name;
  reply.flags |= Flag.AA;
  while (name !== undefined && isAtOrBelow(name, zone.apex) && !seen.has(name)) {
    if (seen.add(name).size > MAX_ALIASES_FOLLOWED) break;
    name = writer.answer(name, reply.type);
  }
}

class AnswerWriter {
  private readonly proofs = new Set<Rrset>();

  constructor(
    private readonly zone: ServedZone,
    private readonly reply: ServerReply,
    private readonly dnssec: boolean,
  ) {}

  /** Returns the target, if the name is an alias. */
  answer(name: Name, type: number): Name | undefined {
    const { zone } = this;
    let encloser = zone.apex;
    for (const step of descent(zone.apex, name)) {
      const dname = zone.rrset(encloser, Type.DNAME);
      if (dname) return this.redirect(name, dname);
      if (!zone.exists(step)) break;
      if (zone.isCut(step) && !(step === name && type === Type.DS)) {
        this.refer(step);
        return undefined;
      }
      encloser = step;
    }
    const source = encloser === name ? name : child('*', encloser);
    const rrset = zone.rrset(source, type) ?? zone.rrset(source, Type.CNAME);
    if (!rrset) {
      this.deny(name, encloser, source);
      return undefined;
    }
    this.reply.answer.push(...this.present(rrset).map((record) => ({ ...record, name })));
    if (source !== name) this.prove(zone.signer?.nsec3 ? descent(encloser, name)[0]! : name);
    return rrset[0]!.type === type ? undefined : targetOf(rrset[0]!.rdata);
  }

  private redirect(name: Name, dname: Rrset): Name | undefined {
    const { name: owner, rdata } = dname[0]!;
    const target = child(name.slice(0, -owner.length - 1), targetOf(rdata));
    this.reply.answer.push(...this.present(dname));
    if (wireLength(target) > MAX_NAME_BYTES) {
      this.reply.rcode = Rcode.YXDOMAIN;
      return undefined;
    }
    this.reply.answer.push(makeRecord(name, Type.CNAME, nameToWire(target)));
    return target;
  }

  private refer(cut: Name): void {
    const { zone, reply } = this;
    if (reply.answer.length > 0) return;
    const servers = zone.rrset(cut, Type.NS)!;
    reply.flags &= ~Flag.AA;
    reply.authority.push(...servers);
    reply.additional.push(...servers.flatMap(({ rdata }) => zone.glue(cut, targetOf(rdata))));
    const ds = this.dnssec ? zone.rrset(cut, Type.DS) : undefined;
    if (ds) reply.authority.push(...zone.signed(ds));
    else this.proveEncloser(cut);
  }

  private deny(name: Name, encloser: Name, source: Name): void {
    const { zone, reply } = this;
    if (!zone.exists(source)) reply.rcode = Rcode.NXDOMAIN;
    reply.authority.push(...this.present(zone.rrset(zone.apex, Type.SOA)!));
    const proven = this.proveEncloser(name) ?? encloser;
    if (source !== name) this.prove(child('*', proven));
  }

  /** The name's own record, or those that show it to have none. Under NSEC3, returns its closest provable encloser. */
  private proveEncloser(name: Name): Name | undefined {
    if (!this.dnssec || !this.zone.signer?.nsec3) {
      this.prove(name);
      return undefined;
    }
    let [encloser, nextCloser] = [name, name];
    while (!this.zone.chain.has(encloser)) [encloser, nextCloser] = [parentOf(encloser), encloser];
    this.prove(encloser);
    this.prove(nextCloser);
    return encloser;
  }

  private prove(name: Name): void {
    if (!this.dnssec) return;
    const rrset = this.zone.chain.rrsetFor(name);
    if (!this.proofs.has(rrset)) this.reply.authority.push(...this.zone.signed(rrset));
    this.proofs.add(rrset);
  }

  private present(rrset: Rrset): Rrset {
    return this.dnssec ? this.zone.signed(rrset) : rrset;
  }
}
