// The bytes of a CAA record, which the draft and RFC 8659 section 4.1 lay out alike.
import { Reader, uint, vector } from '../base/bytes.js';
import { malformed } from '../base/errors.js';

export const CaaFlag = {
  CRITICAL: 128,
  // These three are the draft's. RFC 8659 reserves them.
  MUST_BE_ZERO: 4,
  RELYING_PARTY: 2,
  ISSUER: 1,
} as const;

export interface CaaRecord {
  flags: number;
  /** In lower case. */
  tag: string;
  value: Buffer;
}

export const DRAFT_TAGS: ReadonlySet<string> = new Set(['policy', 'path']);
export const ISSUE_TAGS: ReadonlySet<string> = new Set(['issue', 'issuewild', 'issuemail', 'issuevmc']);
export const RFC8659_TAGS: ReadonlySet<string> = new Set([
  ...ISSUE_TAGS,
  'iodef',
  'contactemail',
  'contactphone',
]);

const MAX_RDATA_BYTES = 0xffff;

export function parseCaa(rdata: Buffer): CaaRecord {
  const reader = new Reader(rdata, 'the CAA record');
  const flags = reader.uint(1);
  return { flags, tag: checkedTag(reader.vector(1).toString('latin1')).toLowerCase(), value: reader.rest() };
}

export function encodeCaa({ flags, tag, value }: CaaRecord): Buffer {
  const rdata = Buffer.concat([uint(1, flags), vector(1, Buffer.from(checkedTag(tag))), value]);
  if (rdata.length > MAX_RDATA_BYTES) throw malformed('the CAA record is over 65,535 bytes long');
  return rdata;
}

export function hasFlag(record: CaaRecord, flag: number): boolean {
  return (record.flags & flag) !== 0;
}

function checkedTag(tag: string): string {
  if (tag === '') throw malformed('the CAA record has an empty tag');
  if (/[^a-z0-9]/i.test(tag))
    throw malformed('the CAA record has a tag that is not made of letters and digits');
  return tag;
}
