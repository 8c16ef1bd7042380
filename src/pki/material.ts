// Certificates, keys and requests as people have them: PEM, DER, bare base64 or PKCS #7.
import { createPublicKey } from 'node:crypto';
import { fromBase64 } from '../base/bytes.js';
import { decodeText } from '../base/encoding.js';
import { attempt, CaagateError, malformed, optional } from '../base/errors.js';
import { quoted } from '../base/text.js';
import { type Certificate, parseCertificate, type SigningRequest } from './certificate.js';
import { certificatesInPkcs7, parseSigningRequest, SIGNED_DATA } from './containers.js';
import { childrenOf, readDer, sequence, Tag } from './der.js';
import { encodeOid } from './oid.js';
import { importPublicKey } from './signature.js';

export interface Material {
  certificates: Certificate[];
  /** SubjectPublicKeyInfo. */
  keys: Buffer[];
  requests: SigningRequest[];
}

const PRIVATE_KEY_MARK = /(?:BEGIN|END) (?:\w+ ){0,3}PRIVATE KEY|PRIVATE KEY-----|PuTTY-User-Key-File/;

export function readMaterial(input: Buffer | string): Material {
  const material: Material = { certificates: [], keys: [], requests: [] };
  for (const der of derValuesIn(input)) classify(der, material);
  return material;
}

export function readCertificates(input: Buffer | string): Certificate[] {
  const { certificates, keys, requests } = readMaterial(input);
  if (certificates.length > 0) return certificates;
  if (requests.length > 0) throw malformed('this is a certificate request, not a certificate');
  throw malformed(
    keys.length > 0 ? 'this is a public key, not a certificate' : 'there is no certificate in it',
  );
}

/** The DER values in a file. A private key anywhere in it stops the reading, and no part of it is repeated. */
export function derValuesIn(input: Buffer | string): Buffer[] {
  const bytes = typeof input === 'string' ? Buffer.from(input) : input;
  const values = isBinary(bytes) ? [bytes] : valuesInText(decodeText(bytes));
  if (values.some(isPrivateKey)) throw privateKeyError();
  return values;
}

/** Whether the bytes are a private key in any of the forms that `derValuesIn` refuses. */
export function holdsPrivateKey(bytes: Buffer): boolean {
  const values = attempt(() => derValuesIn(bytes));
  return values instanceof CaagateError && values.code === 'private-key';
}

export function privateKeyError(): CaagateError {
  return new CaagateError(
    'private-key',
    'this holds a private key, which caagate never needs: give only the certificate or the public key',
  );
}

export function isSignedData(der: Buffer): boolean {
  return der.subarray(0, 20).includes(encodeOid(SIGNED_DATA));
}

export function toPem(label: string, der: Buffer): string {
  return `-----BEGIN ${label}-----\n${der.toString('base64').replace(/.{1,64}/g, '$&\n')}-----END ${label}-----\n`;
}

/** Text that happens to start with "0" has a printable second byte, and no DER structure. */
function isBinary(bytes: Buffer): boolean {
  return (
    bytes[0] === Tag.SEQUENCE && ((bytes[1] ?? 0) >= 0x80 || optional(() => readDer(bytes)) !== undefined)
  );
}

function valuesInText(text: string): Buffer[] {
  const isPrivateJwk = text.includes('"kty"') && /"d"\s*:/.test(text);
  if (isPrivateJwk || PRIVATE_KEY_MARK.test(text)) throw privateKeyError();
  const [, ...blocks] = text.split('-----BEGIN ');
  if (blocks.length === 0) {
    const bare = optional(() => fromBase64(text.replace(/\s/g, ''), 'the text'));
    if (bare && isBinary(bare)) return [bare];
    throw malformed(text.trim() === '' ? 'it is empty' : 'it is neither PEM nor DER');
  }
  return blocks.flatMap((block) => {
    // Never more than a label is quoted, however damaged the line is.
    const label = /^[A-Z0-9 #]{0,40}(?=-----)/.exec(block)?.[0];
    if (label === undefined) throw malformed('a PEM block has a damaged BEGIN line');
    const end = block.indexOf(`-----END ${label}-----`);
    if (end < 0) throw malformed(`the PEM block ${quoted(label)} has no END line: is the file cut short?`);
    if (!/CERTIFICATE|PUBLIC KEY|PKCS ?#?7|CMS/.test(label)) return [];
    // A written-out \n is what copying from a JSON string leaves behind.
    const der = fromBase64(
      block.slice(label.length + 5, end).replace(/\s|\\[rn]/g, ''),
      `the PEM block ${quoted(label)}`,
    );
    // OpenSSL appends its own trust settings to the certificate.
    if (label === 'TRUSTED CERTIFICATE') return childrenOf(readDer(sequence(der)))[0]?.bytes ?? [];
    return [label === 'RSA PUBLIC KEY' ? spkiFromPkcs1(der) : der];
  });
}

function classify(der: Buffer, material: Material): void {
  if (isSignedData(der)) {
    material.certificates.push(...certificatesInPkcs7(der).map(parseCertificate));
    return;
  }
  const fields = optional(() => childrenOf(readDer(der))) ?? [];
  const body = optional(() => childrenOf(fields[0])) ?? [];
  if (fields.length === 2 && fields[1]?.tag === Tag.BIT_STRING) {
    importPublicKey(der);
    material.keys.push(der);
  } else if (body.length >= 3 && body.length <= 4) {
    material.requests.push(parseSigningRequest(der));
  } else {
    material.certificates.push(parseCertificate(der));
  }
}

/** PKCS #1, PKCS #8, SEC 1 and PKCS #12 start with a one-byte version. Encrypted PKCS #8 ends in an OCTET STRING. */
function isPrivateKey(der: Buffer): boolean {
  // Judged by its first bytes, so that one that is cut short, or in BER, is known too.
  const start = 2 + ((der[1] ?? 0) > 0x80 ? der[1]! & 0x7f : 0);
  if (der[0] === Tag.SEQUENCE && der[start] === Tag.INTEGER && der[start + 1] === 1) return true;
  const [first, second, third] = optional(() => childrenOf(readDer(der))) ?? [];
  return first?.tag === Tag.SEQUENCE && second?.tag === Tag.OCTET_STRING && third === undefined;
}

function spkiFromPkcs1(der: Buffer): Buffer {
  if (isPrivateKey(der)) throw privateKeyError();
  try {
    return createPublicKey({ key: der, format: 'der', type: 'pkcs1' }).export({
      format: 'der',
      type: 'spki',
    });
  } catch {
    throw malformed('the RSA public key is damaged');
  }
}
