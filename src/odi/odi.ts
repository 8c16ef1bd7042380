// Object Digest Identifiers (draft-hallambaker-donotissue-04 appendix A) and DIGEST URIs (draft-hallambaker-digesturi-00).
import { sha224, sha256, sha384, sha512 } from '@noble/hashes/sha2.js';
import { asBuffer, fromBase64 } from '../base/bytes.js';
import { malformed, within } from '../base/errors.js';
import { quoted } from '../base/text.js';
import { childrenOf, type Element, encodeDer, expect, readDer, sequence, Tag } from '../pki/der.js';
import { encodeOid, type Oid, oidOf } from '../pki/oid.js';
import { DIGEST_OIDS, type DigestName, digestNameOf } from '../pki/signature.js';

/** What kind of object is named. Binding it in stops one kind from passing for another. */
export type ObjectType = { oid: Oid } | { mime: string };

export interface Odi {
  type: ObjectType;
  algorithm: DigestName;
  digest: Buffer;
}

export const CA_CERTIFICATE = '2.5.4.37';
export const USER_CERTIFICATE = '2.5.4.36';

const HASHES = { sha224, sha256, sha384, sha512 } as const;
const SHA1_OID = '1.3.14.3.2.26';
const URI_SCHEME = /^digest:/i;

export function computeOdi(type: ObjectType, data: Uint8Array, algorithm: DigestName = 'sha256'): Odi {
  return { type, algorithm, digest: asBuffer(HASHES[algorithm](data)) };
}

/** For an object too large to hold in memory. */
export async function computeOdiOfStream(
  type: ObjectType,
  chunks: AsyncIterable<Uint8Array>,
  algorithm: DigestName = 'sha256',
): Promise<Odi> {
  const hash = HASHES[algorithm].create();
  for await (const chunk of chunks) hash.update(chunk);
  return { type, algorithm, digest: asBuffer(hash.digest()) };
}

export function encodeOdi({ type, algorithm, digest }: Odi): Buffer {
  const typeField =
    'oid' in type ? encodeOid(type.oid) : encodeDer(Tag.IA5_STRING, Buffer.from(mimeType(type.mime)));
  return sequence(typeField, encodeOid(DIGEST_OIDS[algorithm]), encodeDer(Tag.OCTET_STRING, digest));
}

export function decodeOdi(der: Buffer): Odi {
  return within('not an Object Digest Identifier', () => {
    const [type, algorithmField, digestField, extra] = childrenOf(readDer(der));
    const oid = oidOf(algorithmField);
    const algorithm = digestNameOf(oid);
    if (!algorithm)
      throw malformed(oid === SHA1_OID ? 'SHA-1 is too weak' : `${oid} is not a SHA-2 algorithm`);
    const digest = expect(digestField, Tag.OCTET_STRING).content;
    if (extra) throw malformed('it has more than three fields');
    if (digest.length !== HASHES[algorithm].outputLen)
      throw malformed(`its digest is not as long as one of ${algorithm}`);
    return { type: objectTypeOf(type), algorithm, digest };
  });
}

/** Base64, as a `path` record shows it. */
export function formatOdi(odi: Odi): string {
  return encodeOdi(odi).toString('base64');
}

export function formatDigestUri(odi: Odi): string {
  return `DIGEST:${formatOdi(odi)}`;
}

/** Reads an ODI in base64, or a DIGEST URI. Line breaks in it are ignored. */
export function parseOdi(text: string): Odi {
  return decodeOdi(fromBase64(text.replace(/\s/g, '').replace(URI_SCHEME, ''), 'the identifier'));
}

/** MIME types match without case (RFC 2045 section 5.1). */
export function isSameType(a: ObjectType, b: ObjectType): boolean {
  return 'oid' in a
    ? 'oid' in b && a.oid === b.oid
    : 'mime' in b && a.mime.toLowerCase() === b.mime.toLowerCase();
}

/** Whether the identifier names this data as an object of this type. */
export function verifyOdi(odi: Odi, type: ObjectType, data: Uint8Array): boolean {
  return isSameType(odi.type, type) && computeOdi(type, data, odi.algorithm).digest.equals(odi.digest);
}

export function describeObjectType(type: ObjectType): string {
  if ('mime' in type) return `content of type ${type.mime}`;
  if (type.oid === CA_CERTIFICATE) return `a CA certificate (${type.oid})`;
  return type.oid === USER_CERTIFICATE
    ? `an end-entity certificate (${type.oid})`
    : `an object of type ${type.oid}`;
}

export function describeOdi({ type, algorithm, digest }: Odi): string {
  return `${describeObjectType(type)} whose ${algorithm.toUpperCase().replace('SHA', 'SHA-')} digest is ${digest.toString('hex')}`;
}

/** Takes SHA-256, sha256 and the like. */
export function parseDigestName(text: string): DigestName {
  const name = text.toLowerCase().replace(/[-_]/, '');
  if (Object.hasOwn(HASHES, name)) return name as DigestName;
  const why = name === 'sha1' ? 'SHA-1 is too weak' : `${quoted(text)} is not a supported digest`;
  throw malformed(`${why}: use sha224, sha256, sha384 or sha512`);
}

function objectTypeOf(field: Element | undefined): ObjectType {
  return field?.tag === Tag.IA5_STRING
    ? { mime: mimeType(field.content.toString('latin1')) }
    : { oid: oidOf(field) };
}

/** RFC 6838 section 4.2, with optional parameters. */
function mimeType(text: string): string {
  if (/^[a-z0-9][\w!#$&^.+-]*\/[a-z0-9][\w!#$&^.+-]*(?: *;[ -~]*)?$/i.test(text)) return text;
  throw malformed(`${quoted(text)} is not a MIME type, such as text/plain`);
}
