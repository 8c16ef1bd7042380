/** One zone of a `DnsTree`. Its SOA, NS, glue, delegations and DNSSEC records are added for it. */
export interface ZoneSpec {
  name: string;
  /** Master-file lines, relative to the zone. CAA lines may use the draft's forms. */
  records?: string;
  /**
   * Addresses, which get glue, or host names with a final dot, which get none and are served at the addresses that
   * the tree's own records give them. The default is 127.53.0.1 for the root, and one higher for each level below.
   */
  servers?: string[];
  /** Only the root is signed by default. */
  signed?: boolean | Signing;
}

export interface Signing {
  /** 13 by default. */
  algorithm?: number;
  /** NSEC by default. The salt is in hexadecimal. */
  nsec3?: { iterations: number; salt?: string; optOut?: boolean };
  /** The digest types of the DS records in the parent, [2] by default. `wrong` names a key that the zone lacks. */
  ds?: number[] | 'none' | 'wrong';
  /** In milliseconds since the epoch. By default, from a day before the tree's `now` to thirty days after. */
  validity?: { from?: number; until?: number };
  /** A zone keeps its keys when it is replaced, unless this changes. */
  keyGeneration?: number;
}

export function signingOf({ signed }: ZoneSpec): Signing | undefined {
  return signed === true ? {} : signed || undefined;
}
