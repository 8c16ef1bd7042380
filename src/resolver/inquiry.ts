import { getPublicSuffix } from 'tldts';
import type { Question } from '../dns/evidence.js';
import { descent, type Name } from '../dns/name.js';
import type { Need } from '../dnssec/outcome.js';
import type { Reply } from '../dnssec/reply.js';
import { RESOLVER_LIMITS } from './limits.js';
import type { Servers } from './servers.js';

export interface Attempt {
  server: string;
  transport: 'udp' | 'tcp';
  edns: boolean;
  /** Waits twice as long: TCP takes a round trip more, and a server that missed one try may only be slow. */
  patient: boolean;
}

/** The retry plan for one question: every address once, then again, with a last try in another manner. */
export class Inquiry {
  inFlight: Promise<void> | undefined;
  /** The same server again, in the manner that its reply called for. */
  followUp: Attempt | undefined;
  private readonly asked: string[] = [];

  /**
   * A registry gives the same referral for every name under one of its labels. So the first question under that name
   * goes ahead as a scout, and the others wait to see whether they need asking at all.
   */
  readonly scoutedName: Name | undefined;

  constructor(
    { zone, name }: Question,
    readonly servers: Servers,
  ) {
    this.scoutedName = name !== zone && isRegistry(zone) ? descent(zone, name)[0] : undefined;
  }

  isExhausted({ rejected }: Need): boolean {
    return (
      this.asked.length >= RESOLVER_LIMITS.attemptsPerQuestion ||
      rejected >= RESOLVER_LIMITS.rejectedRepliesPerQuestion
    );
  }

  unasked(): readonly string[] {
    const { addresses } = this.servers;
    return this.asked.length === 0 ? addresses : addresses.filter((address) => !this.asked.includes(address));
  }

  /** The addresses that were asked least often and may be asked again. */
  retriable({ rejected }: Need): readonly string[] {
    const most =
      rejected > 0 ? RESOLVER_LIMITS.attemptsPerAddressAfterRejection : RESOLVER_LIMITS.attemptsPerAddress;
    const fewest = Math.min(...this.servers.addresses.map((address) => this.timesAsked(address)));
    return fewest < most
      ? this.servers.addresses.filter((address) => this.timesAsked(address) === fewest)
      : [];
  }

  plan(server: string, { site }: Need): Attempt {
    this.asked.push(server);
    // Some networks drop large datagrams, and some servers drop EDNS. A signed zone cannot do without it.
    const tries = this.timesAsked(server);
    const last = tries === RESOLVER_LIMITS.attemptsPerAddress;
    const edns = site.secure || (!last && !this.servers.withoutEdns.includes(server));
    return { server, transport: site.secure && last ? 'tcp' : 'udp', edns, patient: tries > 1 };
  }

  learnFrom(reply: Reply): void {
    const { server, transport, edns } = reply.exchange;
    const remedy = reply.kind === 'unusable' ? reply.remedy : undefined;
    this.followUp = remedy && {
      server,
      transport: remedy === 'tcp' ? 'tcp' : transport,
      edns: edns && remedy !== 'no-edns',
      patient: true,
    };
    if (remedy === 'no-edns') this.servers.withoutEdns.push(server);
  }

  private timesAsked(address: string): number {
    return this.asked.reduce((count, asked) => count + Number(asked === address), 0);
  }
}

function isRegistry(zone: Name): boolean {
  return !zone.includes('.') || getPublicSuffix(zone, { extractHostname: false }) === zone;
}
