// The chain of trust, walked from the root through the evidence (RFC 4035 sections 5.1 and 5.2).
// A "site" is a zone that has servers of its own to ask: the root, or the target of a referral.
import { SECOND } from '../base/clock.js';
import { Type, typeName } from '../dns/codes.js';
import { type Evidence, NOT_AWAITED, type Stop } from '../dns/evidence.js';
import { descent, isAtOrBelow, type Name, parentOf, ROOT, zoneLabel } from '../dns/name.js';
import { anchorBelow, type TrustAnchors } from './anchors.js';
import { anchoredZone, cutEvidenceOf, insecureZone, judgeCut, type NoCut, reachedBy } from './cut.js';
import { bearsOn, EvidenceIndex } from './evidence-index.js';
import { authenticateKeys, type ZoneKeys } from './keys.js';
import { bogus, type Failure, isSetback, type Link, type Need, type Setback, type Zone } from './outcome.js';
import type { Authoritative, Referral, Reply } from './reply.js';
import type { Rrset } from './rrset.js';
import type { Verifier } from './verifier.js';

export interface LinkedKeys extends ZoneKeys {
  zone: Zone;
  link: Link;
}

type Accept<T> = (reply: Authoritative, site: Zone) => T | Setback;

export class Chain {
  readonly root: Zone;
  /** Set when no more evidence will come: what is missing is then a failure, not a need. */
  complete = false;
  private readonly index: EvidenceIndex;
  private readonly keys = new Map<Name, LinkedKeys | Failure>();
  /** So that a reply that was turned down is not paid for again at each retry. */
  private readonly keySets = new Map<Rrset, ZoneKeys | Failure>();
  private readonly probes = new Map<Name, Zone | NoCut | Failure>();
  private readonly sites = new Map<Referral, Zone | Failure>();

  constructor(
    evidence: Evidence,
    private readonly anchors: TrustAnchors,
    private readonly verifier: Verifier,
  ) {
    this.index = new EvidenceIndex(evidence);
    const ds = anchors.get(ROOT);
    this.root = ds ? anchoredZone(ROOT, undefined, ds) : insecureZone(ROOT, undefined, 'no-anchor');
  }

  /** Follows referrals down from a site, and returns the first authoritative reply that `accept` takes. */
  ask<T extends { kind: string }>(site: Zone, name: Name, type: number, accept: Accept<T>): T | Setback {
    const replies = this.index.repliesFrom(site.apex);
    let refusal: Failure | undefined;
    let rejected = 0;
    for (const reply of replies) {
      if (reply.kind === 'unusable' || !bearsOn(reply, name, type)) continue;
      const outcome = reply.kind === 'referral' ? this.follow(site, reply) : accept(reply, site);
      if (!isSetback(outcome)) {
        if (reply.kind !== 'referral') return outcome as T;
        // The zone was signed when its referral was kept. What leads into an unsigned zone is asked afresh.
        if (reply.exchange.reused && !(outcome as Zone).secure) continue;
        return this.ask(outcome as Zone, name, type, accept);
      }
      if (outcome.kind === 'pending') return outcome;
      if (refusal?.reason !== 'dnssec-bogus') refusal = { ...outcome, zone: outcome.zone ?? site };
      rejected++;
    }
    // The site's keys are wanted in the same round trip as the answer that they will check.
    const keys = site.secure && !(type === Type.DNSKEY && name === site.apex) ? this.keysOf(site) : undefined;
    const need = { zone: site.apex, name, type, site, rejected };
    const stop = this.index.stopOf(need);
    // A question that was given up explains itself: the keys may only be missing because nobody waited for them.
    if (keys?.kind === 'failure' && !(stop && keys.cause === 'no-answer')) return refusal ?? keys;
    if (stop || this.complete) return refusal ?? unanswered(need, replies, stop);
    return { kind: 'pending', needs: keys?.kind === 'pending' ? [need, ...keys.needs] : [need] };
  }

  keysOf(zone: Zone): LinkedKeys | Setback {
    return this.keys.get(zone.apex) ?? remember(this.keys, zone.apex, this.askForKeys(zone));
  }

  private askForKeys(zone: Zone): LinkedKeys | Setback {
    return this.ask<LinkedKeys>(zone.host ?? zone, zone.apex, Type.DNSKEY, (reply) => {
      if (reply.kind !== 'records') {
        return bogus('key-missing', `${zoneLabel(zone.apex)} has a DS record but serves no DNSKEY`, zone);
      }
      const { at, budget } = this.verifier;
      const keys = this.keySets.get(reply.rrset) ?? authenticateKeys(reply.rrset, zone.ds, at, budget);
      this.keySets.set(reply.rrset, keys);
      if (keys.kind === 'failure') return { ...keys, zone };
      const link = { exchange: reply.exchange, expiresAt: reply.exchange.sentAt + keys.ttl * SECOND };
      return { kind: 'keys', apex: keys.apex, keys: keys.keys, ttl: keys.ttl, zone, link };
    });
  }

  authenticatedKeys(): LinkedKeys[] {
    return [...this.keys.values()].filter((keys) => keys.kind === 'keys');
  }

  /**
   * The zone that a site's reply about `holder` comes from, which may lie below a cut that no referral showed.
   * The signer's name is only a hint at where to look: the zone's status always comes from DS records.
   */
  zoneBehind(site: Zone, holder: Name, signed: readonly Rrset[]): Zone | Setback {
    const start = this.startOfTrust(site, holder);
    if (!start.secure) return start;
    const signer = likelySigner(start.apex, holder, signed);
    const zone = this.descend(site, start, signer ?? holder);
    if (zone.kind !== 'failure' || zone.reason !== 'lookup-failed' || signer !== undefined) return zone;
    const detail = `the answer for ${zoneLabel(holder)} is unsigned, and nothing proves that it may be: ${zone.detail}`;
    return bogus('signature-missing', detail, zone.zone);
  }

  /** The site itself, unless a trust anchor lies between it and the name. */
  startOfTrust(site: Zone, name: Name): Zone {
    const apex = anchorBelow(this.anchors, site.apex, name);
    return apex === undefined ? site : reachedBy(site, anchoredZone(apex, site, this.anchors.get(apex)!));
  }

  private follow(site: Zone, referral: Referral): Zone | Setback {
    return this.sites.get(referral) ?? remember(this.sites, referral, this.siteBehind(site, referral));
  }

  private siteBehind(site: Zone, referral: Referral): Zone | Setback {
    const apex = referral.ns.name;
    const ds = this.anchors.get(apex);
    const zone = ds ? anchoredZone(apex, site, ds) : this.delegatedZone(site, referral);
    if (isSetback(zone)) return zone;
    if (zone.kind === 'no-cut' || (zone.secure && zone.apex !== apex)) {
      return bogus(
        'delegation-unproven',
        `a server refers to ${apex}, which the signed zone does not delegate`,
      );
    }
    const basis = zone.basis === 'no-anchor' ? 'no-anchor' : 'insecure-parent';
    return reachedBy(referral, zone.apex === apex ? zone : insecureZone(apex, zone, basis));
  }

  /** The zone at the referral's cut, or the one that encloses it. */
  private delegatedZone(site: Zone, referral: Referral): Zone | NoCut | Setback {
    const apex = referral.ns.name;
    const start = this.startOfTrust(site, parentOf(apex));
    if (!start.secure) return start;
    const signer = likelySigner(start.apex, parentOf(apex), cutEvidenceOf(referral));
    // RFC 4035 section 5.2: a referral with neither DS nor a denial means that the parent must be asked.
    const zone = this.descend(site, start, signer ?? apex);
    if (signer === undefined || isSetback(zone) || !zone.secure) return zone;
    const keys = this.keysOf(zone);
    return isSetback(keys) ? keys : judgeCut(this.verifier, { zone, signer: keys }, apex, referral);
  }

  /** Asks for DS at each label from a secure zone down to the target, and returns the zone that holds the target. */
  private descend(site: Zone, start: Zone, target: Name): Zone | Setback {
    let zone = start;
    for (const name of descent(start.apex, target)) {
      const found = this.probes.get(name) ?? remember(this.probes, name, this.probe(site, zone, name));
      if (isSetback(found)) return found;
      if (found.kind === 'zone') zone = reachedBy(site, found);
      if (found.kind === 'zone' ? !found.secure : !found.exists) break;
    }
    return zone;
  }

  private probe(site: Zone, parent: Zone, name: Name): Zone | NoCut | Setback {
    const signer = this.keysOf(parent);
    if (isSetback(signer)) return signer;
    return this.ask<Zone | NoCut>(site, name, Type.DS, (reply) =>
      judgeCut(this.verifier, { zone: parent, signer }, name, reply),
    );
  }
}

/** Keeps every outcome but a pending one, which more evidence will change. */
function remember<K, T extends { kind: string }>(
  known: Map<K, T | Failure>,
  key: K,
  outcome: T | Setback,
): T | Setback {
  if (outcome.kind !== 'pending') known.set(key, outcome as T | Failure);
  return outcome;
}

/** A signer must be the zone that holds the data (RFC 4035 section 5.3.1), so it lies between these two names. */
function likelySigner(apex: Name, holder: Name, signed: readonly Rrset[]): Name | undefined {
  let deepest: Name | undefined;
  for (const { signatures } of signed) {
    for (const { signer } of signatures) {
      if (signer === apex) return apex;
      const possible = isAtOrBelow(signer, apex) && isAtOrBelow(holder, signer);
      if (possible && signer.length > (deepest?.length ?? 0)) deepest = signer;
    }
  }
  return deepest;
}

function unanswered(
  { site, zone, name, type }: Need,
  replies: readonly Reply[],
  stop: Stop | undefined,
): Failure {
  const question = { zone, name, type };
  const problems = replies.flatMap((reply) =>
    reply.kind === 'unusable' && bearsOn(reply, name, type) && reply.problem !== NOT_AWAITED
      ? [`${reply.exchange.server}: ${reply.problem}`]
      : [],
  );
  const causes = [...new Set(problems)].slice(-3).concat(stop ? stop.detail || [] : 'the deadline passed');
  const asked = `${zoneLabel(question.name)} ${typeName(question.type)}`;
  const why = causes.length > 0 ? ` (${causes.join('; ')})` : '';
  return {
    kind: 'failure',
    reason: stop?.reason ?? 'lookup-failed',
    cause: 'no-answer',
    detail: `the name servers of ${zoneLabel(site.apex)} gave no usable answer for ${asked}${why}`,
    zone: site,
    question,
  };
}
