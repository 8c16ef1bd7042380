// A fingerprint that was received out of band: an OCKID, or a DIGEST URI.
import { CaagateError } from '../base/errors.js';
import type { Certificate } from '../pki/certificate.js';
import { type Credential, namedObject } from './credential.js';
import {
  computeOckid,
  formatOckid,
  type Ockid,
  ockidProblem,
  parseOckid,
  signatureProblem,
} from './ockid.js';
import { CA_CERTIFICATE, computeOdi, describeObjectType, formatDigestUri, isSameType } from './odi.js';
import { type ObjectType, type Odi, parseOdi, USER_CERTIFICATE } from './odi.js';

export type Pin = Ockid | Odi;

/** Longer than any OCKID, and shorter than any ODI. */
const LONGEST_OCKID_TEXT = 40;

export function parsePin(text: string): Pin {
  return /^\s*digest:/i.test(text) || text.length > LONGEST_OCKID_TEXT ? parseOdi(text) : parseOckid(text);
}

export function formatPin(pin: Pin): string {
  return 'hash' in pin ? formatOckid(pin) : formatDigestUri(pin);
}

/** Whether the pin vouches only for a key. It then says nothing of any certificate around that key. */
export function pinsKey(pin: Pin): boolean {
  if ('hash' in pin) return pin.type === 'BK';
  return 'oid' in pin.type && pin.type.oid !== CA_CERTIFICATE && pin.type.oid !== USER_CERTIFICATE;
}

/**
 * The candidate that the pin names. A pinned certificate must be signed by itself, another candidate or a known issuer.
 * Throws `verification-failed`, with the reason, if there is none.
 */
export function matchPin(
  pin: Pin,
  candidates: readonly Credential[],
  knownIssuers: readonly Certificate[] = [],
): Credential {
  const issuers = [...candidates.flatMap(({ certificate }) => certificate ?? []), ...knownIssuers];
  const problems = candidates.map((each) =>
    'hash' in pin ? ockidProblem(pin, each, issuers) : pinnedOdiProblem(pin, each, issuers),
  );
  const match = candidates[problems.indexOf(undefined)];
  if (match) return match;
  const nearest = candidates.findIndex((each) => hasDigestOf(pin, each));
  const why =
    problems[candidates.length === 1 ? 0 : nearest] ??
    `it names none of the ${candidates.length} in the file`;
  const named = candidates[nearest]?.certificate;
  const isUnsigned = named !== undefined && why === signatureProblem(named, issuers);
  throw new CaagateError(
    'verification-failed',
    `the fingerprint ${isUnsigned ? 'matches, but' : 'does not match:'} ${why}`,
  );
}

/** Why the ODI does not name the object, or undefined if it does. */
export function odiProblem(odi: Odi, actual: Odi): string | undefined {
  if (!isSameType(odi.type, actual.type)) return typeProblem(odi.type, actual.type);
  return odi.digest.equals(actual.digest) ? undefined : `its ${odi.algorithm} digest is of something else`;
}

function pinnedOdiProblem(
  odi: Odi,
  credential: Credential,
  issuers: readonly Certificate[],
): string | undefined {
  const keyType = pinsKey(odi) && 'oid' in odi.type ? odi.type.oid : undefined;
  if (!credential.certificate && keyType === undefined)
    return `it names ${describeObjectType(odi.type)}, but this is a key`;
  const { type, data } = namedObject(credential, keyType);
  const problem = odiProblem(odi, computeOdi(type, data, odi.algorithm));
  return problem ?? (keyType === undefined ? signatureProblem(credential.certificate!, issuers) : undefined);
}

function typeProblem(named: ObjectType, actual: ObjectType): string {
  return `it names ${describeObjectType(named)}, but this is ${describeObjectType(actual)}`;
}

function hasDigestOf(pin: Pin, credential: Credential): boolean {
  const { certificate } = credential;
  if (!certificate) return false;
  if ('hash' in pin) return parseOckid(computeOckid(credential)).hash === pin.hash;
  return computeOdi(pin.type, certificate.der, pin.algorithm).digest.equals(pin.digest);
}
