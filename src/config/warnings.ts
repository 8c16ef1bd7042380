import { iso } from '../base/clock.js';
import { isLoopback } from '../base/loopback.js';
import { ROOT } from '../dns/name.js';
import { describeCertificate } from '../pki/certificate.js';
import { isCurrent } from '../pki/path.js';
import { perspectiveShortfalls } from '../policy/quorum.js';
import type { Config } from '../service/settings.js';

/** What is allowed in a configuration, but probably not meant. */
export function configWarnings(
  { ca, profile, perspectives, resolver, server }: Config,
  now: number,
): string[] {
  const warnings = perspectiveShortfalls(perspectives.remotes);
  if (ca.identities.length === 0 && profile !== 'draft04') {
    warnings.push('ca.identities is empty, so no issue record can authorize this CA');
  }
  for (const [id, { certificate }] of Object.entries(ca.issuers)) {
    if (!certificate || isCurrent(certificate, now)) continue;
    const period = `${iso(certificate.notBefore)} to ${iso(certificate.notAfter)}`;
    warnings.push(
      `the certificate of issuer ${id} (${describeCertificate(certificate)}) is valid only from ${period}`,
    );
  }
  if (!resolver.anchors.has(ROOT))
    warnings.push('no trust anchor is for the root, so names outside the anchors are not validated');
  if (!server.tls && server.callers.length > 0 && !isLoopback(server.listen.host)) {
    warnings.push(
      'server.tls is not set, so tokens cross the network in the clear unless a proxy encrypts them',
    );
  }
  return warnings;
}
