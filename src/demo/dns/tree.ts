// A whole DNS tree in memory, with a signed root of its own, that answers as authoritative servers do.
import { optional } from '../../base/errors.js';
import { Flag, Rcode } from '../../dns/codes.js';
import { decodeMessage } from '../../dns/message.js';
import { descent, type Name, parseName, ROOT } from '../../dns/name.js';
import { holderOf } from '../../dnssec/evidence-index.js';
import { answerFrom } from './answer.js';
import { Catalog } from './catalog.js';
import type { ZoneSpec } from './spec.js';
import { encodeReply, type ServerReply } from './wire.js';
import type { ServedZone } from './zone.js';

export type { Signing, ZoneSpec } from './spec.js';
export type { ServerReply } from './wire.js';

export interface SeenQuery {
  server: string;
  transport: 'udp' | 'tcp';
  name: Name;
  type: number;
  edns: boolean;
  /** The zone that answered. Undefined if the server refused. */
  zone: Name | undefined;
}

/**
 * Sees every reply before it is sent, and may change its fields and lists of records (but not a record itself,
 * which the zone shares). A returned list is sent in its place: an empty one drops the reply.
 */
export type Tamperer = (reply: ServerReply, query: SeenQuery) => void | (ServerReply | Buffer)[];

export interface Delivery {
  bytes: Buffer;
  delayMs: number;
}

const PLAIN_UDP_BYTES = 512;

export class DnsTree {
  /** Forges, drops or delays replies. */
  tamper: Tamperer | undefined;
  private readonly catalog: Catalog;

  /** The root and any missing top-level domains are added, signed. `now` centres the signatures' validity. */
  constructor(zones: readonly ZoneSpec[], { now = Date.now() }: { now?: number } = {}) {
    this.catalog = new Catalog(zones, now);
  }

  /** In the format of named.root. */
  get rootHints(): string {
    return this.catalog.rootHints();
  }

  get trustAnchors(): string {
    return this.anchorFor('.');
  }

  /** Every address at which some zone is served. */
  get addresses(): string[] {
    return this.catalog.allAddresses();
  }

  /** A DS line for the zone's key. */
  anchorFor(name: string): string {
    return this.catalog.anchorFor(parseName(name));
  }

  /** For forging with a zone's real records and keys. */
  zone(name: string): ServedZone {
    return this.catalog.zone(parseName(name));
  }

  /** Adds a zone, or changes it from the next query on. */
  replaceZone(spec: ZoneSpec): void {
    this.catalog.put(spec);
  }

  /** The messages that the server at this address sends back. */
  respond(server: string, query: Buffer, transport: 'udp' | 'tcp'): Buffer[] {
    return this.deliveries(server, query, transport).map(({ bytes }) => bytes);
  }

  /** As `respond`, with the delays that `tamper` asked for. */
  deliveries(server: string, query: Buffer, transport: 'udp' | 'tcp'): Delivery[] {
    const message = optional(() => decodeMessage(query));
    if (!message?.questions[0] || message.flags & Flag.QR) return [];
    const { name, type } = message.questions[0];
    const edns = message.edns !== undefined;
    const reply: ServerReply = {
      id: message.id,
      flags: Flag.QR | (message.flags & Flag.RD),
      rcode: Rcode.NOERROR,
      name,
      type,
      answer: [],
      authority: [],
      additional: [],
      edns,
      delayMs: 0,
    };
    const zone = this.zoneAt(server, holderOf(name, type)) ?? this.zoneAt(server, name);
    if (zone === undefined) reply.rcode = Rcode.REFUSED;
    else answerFrom(this.catalog.zone(zone), reply, message.edns?.dnssecOk === true);

    const replies = this.tamper?.(reply, { server, transport, name, type, edns, zone });
    const maxBytes =
      transport === 'udp' ? Math.max(message.edns?.payloadSize ?? 0, PLAIN_UDP_BYTES) : undefined;
    return (Array.isArray(replies) ? replies : [reply]).map((each) =>
      Buffer.isBuffer(each)
        ? { bytes: each, delayMs: reply.delayMs }
        : { bytes: encodeReply(each, maxBytes), delayMs: each.delayMs },
    );
  }

  /** The deepest zone above the name that is served at this address. */
  private zoneAt(server: string, name: Name): Name | undefined {
    return [ROOT, ...descent(ROOT, name)].findLast((apex) => this.catalog.addressesOf(apex).includes(server));
  }
}
