// Precertificates as CMS signed-data (draft-ietf-trans-rfc6962-bis-07 section 3.1, RFC 5652 section 5).
import { hash } from 'node:crypto';
import type * as Asn1 from 'asn1js';
import type * as Pki from 'pkijs';
import { asBuffer } from '../../base/bytes.js';
import { malformed } from '../../base/errors.js';
import { findExtension, parseTbsCertificate, type TbsCertificate } from '../../pki/certificate.js';
import { readWithPkijs } from '../../pki/containers.js';
import { encodeDer, Tag } from '../../pki/der.js';
import { encodeOid, type Oid } from '../../pki/oid.js';
import { digestNameOf, type Signed, verifySigned } from '../../pki/signature.js';
import { SCT_LIST } from '../extensions.js';
import { checkRedactedNames, REDACTED_LABELS } from './redaction.js';

export interface CmsPrecertificate {
  der: Buffer;
  contentType: Oid;
  fields: TbsCertificate;
  isSignedBy: (spki: Buffer) => boolean;
}

export const CONTENT_TYPE_ATTRIBUTE = '1.2.840.113549.1.9.3';
export const MESSAGE_DIGEST_ATTRIBUTE = '1.2.840.113549.1.9.4';

/** Undefined for signed-data that nobody signed, which is a bundle of certificates. */
export function readCmsPrecertificate(der: Buffer): CmsPrecertificate | undefined {
  return readWithPkijs('CMS precertificate', ({ asn1js, pkijs }) => {
    const { offset, result } = asn1js.fromBER(new Uint8Array(der));
    if (offset !== der.length) throw malformed('it is damaged, or has bytes after its end');
    const schema = new pkijs.ContentInfo({ schema: result }).content as Asn1.Sequence;
    const { encapContentInfo, signerInfos } = new pkijs.SignedData({ schema });
    const { eContent, eContentType: contentType } = encapContentInfo;
    if (signerInfos.length === 0) return undefined;
    if (!eContent) throw malformed('it has no content');
    const fields = parseTbsCertificate(Buffer.from(eContent.getValue()));
    if (findExtension(fields, SCT_LIST) || findExtension(fields, REDACTED_LABELS))
      throw malformed('the SCT list and the count of redacted labels belong in the final certificate');
    checkRedactedNames(fields);
    const signatures = signerInfos.flatMap((signer) => signatureOver(signer, contentType, fields.tbs) ?? []);
    return {
      der,
      contentType,
      fields,
      isSignedBy: (spki) => signatures.some((each) => verifySigned(each, spki)),
    };
  });
}

/** What the signer signed, provided that its attributes name this very content (RFC 5652 sections 5.3 and 5.4). */
function signatureOver(signer: Pki.SignerInfo, contentType: Oid, content: Buffer): Signed | undefined {
  const { signedAttrs, digestAlgorithm, signatureAlgorithm, signature } = signer;
  const digest = digestNameOf(digestAlgorithm.algorithmId);
  if (!digest || !signedAttrs) return undefined;
  const says = (type: Oid, expected: Buffer): boolean => {
    const [value, another] = signedAttrs.attributes
      .filter((attribute) => attribute.type === type)
      .flatMap((attribute) => attribute.values as Asn1.BaseBlock[]);
    return value !== undefined && !another && expected.equals(value.valueBeforeDecodeView);
  };
  const isBound =
    says(CONTENT_TYPE_ATTRIBUTE, encodeOid(contentType)) &&
    says(MESSAGE_DIGEST_ATTRIBUTE, encodeDer(Tag.OCTET_STRING, hash(digest, content, 'buffer')));
  if (!isBound) return undefined;
  return {
    // pkijs keeps the attributes' original bytes, retagged as the SET that is signed.
    data: Buffer.from(signedAttrs.encodedValue),
    algorithm: Buffer.from(signatureAlgorithm.toSchema().toBER()),
    signature: asBuffer(signature.valueBlock.valueHexView),
    digest,
  };
}
