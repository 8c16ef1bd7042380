import { optional } from '../base/errors.js';
import { type Name, zoneLabel } from '../dns/name.js';
import { dsDigest } from './algorithms.js';
import { type Budget, enforce } from './budget.js';
import { bogus, type Failure } from './outcome.js';
import { type Dnskey, type Ds, maySignZone, parseDnskey } from './records.js';
import type { Rrset } from './rrset.js';
import { type Signer, verifyRrset } from './signature.js';

export interface ZoneKeys extends Signer {
  kind: 'keys';
  ttl: number;
}

const parsedKeys = new WeakMap<Rrset, Dnskey[]>();

/** A DNSKEY set is authentic if a key that a trusted DS record names has signed it (RFC 4035 section 5.2). */
export function authenticateKeys(
  rrset: Rrset,
  trusted: readonly Ds[],
  at: number,
  budget: Budget,
): ZoneKeys | Failure {
  const apex = rrset.name;
  let keys = parsedKeys.get(rrset);
  if (!keys) {
    keys = rrset.rdatas.flatMap((rdata) => optional(() => parseDnskey(rdata)) ?? []).filter(maySignZone);
    parsedKeys.set(rrset, keys);
  }
  const entryKeys = keysNamedBy(trusted, apex, keys);
  if (entryKeys.length === 0) {
    const tags = [...new Set(trusted.map((ds) => ds.keyTag))].slice(0, 4).join(', ');
    return bogus('key-missing', `no DNSKEY of ${zoneLabel(apex)} matches its DS records (key tag ${tags})`);
  }
  const verified = verifyRrset(rrset, { apex, keys: entryKeys }, at, budget);
  return verified.kind === 'failure' ? verified : { kind: 'keys', apex, keys, ttl: verified.ttl };
}

function keysNamedBy(trusted: readonly Ds[], apex: Name, keys: readonly Dnskey[]): Dnskey[] {
  let digests = 0;
  return keys.filter((key) =>
    trusted.some((ds) => {
      if (ds.keyTag !== key.keyTag || ds.algorithm !== key.algorithm) return false;
      enforce('dsDigestsPerZone', ++digests);
      return dsDigest(apex, key, ds.digestType).equals(ds.digest);
    }),
  );
}
