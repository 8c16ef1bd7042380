import { Type } from './codes.js';

/** One field of a record's data. A number is an unsigned integer of that many bytes. */
export type Field =
  | 1
  | 2
  | 4
  | 'name'
  | 'type'
  | 'time'
  | 'ipv4'
  | 'ipv6'
  | 'string'
  | 'word'
  | 'salt'
  | 'hash'
  // These take all that is left.
  | 'strings'
  | 'text'
  | 'hex'
  | 'base64'
  | 'bitmap';

const DS: Field[] = [2, 1, 1, 'hex'];
const DNSKEY: Field[] = [2, 1, 1, 'base64'];
const ONE_NAME = [Type.NS, Type.MD, Type.MF, Type.CNAME, Type.MB, Type.MG, Type.MR, Type.PTR, Type.DNAME];

/** The types whose data caagate can read and write as text. All others are opaque (RFC 3597). */
export const LAYOUTS: ReadonlyMap<number, readonly Field[]> = new Map<number, Field[]>([
  ...ONE_NAME.map((type): [number, Field[]] => [type, ['name']]),
  ...[Type.MX, Type.AFSDB, Type.RT, Type.KX].map((type): [number, Field[]] => [type, [2, 'name']]),
  [Type.A, ['ipv4']],
  [Type.SOA, ['name', 'name', 4, 4, 4, 4, 4]],
  [Type.HINFO, ['string', 'string']],
  [Type.MINFO, ['name', 'name']],
  [Type.TXT, ['strings']],
  [Type.RP, ['name', 'name']],
  [Type.PX, [2, 'name', 'name']],
  [Type.AAAA, ['ipv6']],
  [Type.SRV, [2, 2, 2, 'name']],
  [Type.NAPTR, [2, 2, 'string', 'string', 'string', 'name']],
  [Type.DS, DS],
  [Type.RRSIG, ['type', 1, 1, 4, 'time', 'time', 2, 'name', 'base64']],
  [Type.NSEC, ['name', 'bitmap']],
  [Type.DNSKEY, DNSKEY],
  [Type.NSEC3, [1, 1, 2, 'salt', 'hash', 'bitmap']],
  [Type.NSEC3PARAM, [1, 1, 2, 'salt']],
  [Type.CDS, DS],
  [Type.CDNSKEY, DNSKEY],
  [Type.ZONEMD, [4, 1, 1, 'hex']],
  [Type.CAA, [1, 'word', 'text']],
]);

/**
 * The types whose names may arrive compressed (RFC 3597 section 4) and are signed in lower case (RFC 4034
 * section 6.2). NSEC keeps its case (RFC 6840 section 5.1), and neither it nor RRSIG is ever compressed.
 */
export const TYPES_WITH_NAMES: ReadonlySet<number> = new Set(
  [...LAYOUTS]
    .filter(([type, fields]) => fields.includes('name') && type !== Type.NSEC && type !== Type.RRSIG)
    .map(([type]) => type),
);
