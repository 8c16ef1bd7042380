// What the OCKID draft's sections 3 to 6 say a user must be told on trusting something.
import { iso } from '../base/clock.js';
import { plural } from '../base/text.js';
import { type Certificate, describeCertificate } from '../pki/certificate.js';
import { formatGeneralName, type GeneralName } from '../pki/names.js';
import { ANY_POLICY } from '../pki/policy-constraints.js';
import { importPublicKey } from '../pki/signature.js';
import type { Credential } from './credential.js';
import type { OckidType } from './ockid.js';

export interface Disclosure {
  subject: string;
  /** What it is once trusted, to follow "is now". */
  standing: string;
  facts: Record<string, string>;
}

const STANDINGS: Record<OckidType, string> = {
  CA: 'a trust anchor: certificates that it issues are trusted',
  EE: 'inherently trusted, as an end-entity certificate',
  AA: 'inherently trusted, as an attribute authority',
  BK: 'inherently trusted: certificates that it signs are trusted, with no limit of names or dates',
};

export function discloseTrust(type: OckidType, { certificate, spki }: Credential): Disclosure {
  const standing = STANDINGS[type];
  if (!certificate) return { subject: describeKey(spki), standing, facts: {} };
  const { notBefore, notAfter, policies, altNames } = certificate;
  const facts = {
    Valid: `${iso(notBefore)} to ${iso(notAfter)}`,
    Policies: policies.map((each) => (each === ANY_POLICY ? 'any policy' : each)).join(', ') || 'none listed',
    ...(type === 'CA' ? constraintsOf(certificate) : { Names: listed(altNames) || 'only its subject' }),
  };
  return { subject: describeCertificate(certificate), standing, facts };
}

function constraintsOf(certificate: Certificate): Record<string, string> {
  const { pathLength, nameConstraints, policyMappings } = certificate;
  const { permitted = [], excluded = [] } = nameConstraints ?? {};
  const after = (what: string, count: number | undefined): string | false =>
    count !== undefined && `${what} after ${plural(count, 'certificate')}`;
  const names = [
    permitted.length > 0 && `only ${listed(permitted)}`,
    excluded.length > 0 && `never ${listed(excluded)}`,
  ];
  const policies = [
    after('an explicit policy is required', certificate.requireExplicitPolicy),
    after('policy mapping is forbidden', certificate.inhibitPolicyMapping),
    after('anyPolicy is ignored', certificate.inhibitAnyPolicy),
    ...policyMappings.map(({ from, to }) => `${from} maps to ${to}`),
  ];
  const depth = pathLength === undefined ? 'any number of CAs' : `at most ${plural(pathLength, 'CA')}`;
  return {
    'Basic constraints': `a CA, with ${depth} below it`,
    'Name constraints': names.filter(Boolean).join('; ') || 'none: it can issue for any name',
    'Policy constraints': policies.filter(Boolean).join('; ') || 'none',
  };
}

function describeKey(spki: Buffer): string {
  const { asymmetricKeyType = 'unknown', asymmetricKeyDetails: details } = importPublicKey(spki);
  const size = details?.namedCurve ?? (details?.modulusLength && `${details.modulusLength} bits`);
  return `${asymmetricKeyType.toUpperCase()} public key${size ? ` (${size})` : ''}`;
}

function listed(names: readonly GeneralName[]): string {
  return names.map(formatGeneralName).join(', ');
}
