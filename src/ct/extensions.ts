// The certificate extensions of RFC 6962 sections 3.1 and 3.3.
import { malformed, within } from '../base/errors.js';
import { findExtension, type TbsCertificate } from '../pki/certificate.js';
import { encodeDer, readDer, Tag } from '../pki/der.js';
import type { Extension } from '../pki/extensions.js';
import { decodeSctList, type SctList } from './sct.js';

export const SCT_LIST = '1.3.6.1.4.1.11129.2.4.2';
/** The extended key usage of a precertificate signing CA. */
export const PRECERTIFICATE_SIGNING = '1.3.6.1.4.1.11129.2.4.4';

export const POISON: Omit<Extension, 'bytes'> = {
  id: '1.3.6.1.4.1.11129.2.4.3',
  critical: true,
  value: encodeDer(Tag.NULL),
};

/** The extension that embeds an encoded SCT list. */
export function sctListExtension(list: Buffer): Omit<Extension, 'bytes'> {
  return { id: SCT_LIST, critical: false, value: encodeDer(Tag.OCTET_STRING, list) };
}

export function embeddedScts(certificate: TbsCertificate): SctList {
  const extension = findExtension(certificate, SCT_LIST);
  if (!extension) return { scts: [], unknownVersions: [] };
  return within('the embedded SCTs', () => decodeSctList(readDer(extension.value, Tag.OCTET_STRING).content));
}

/** Throws `malformed` for a poison that would not stop a TLS client, or that a log would not know. */
export function isPoisoned(certificate: TbsCertificate): boolean {
  const poison = findExtension(certificate, POISON.id);
  if (!poison) return false;
  if (!poison.critical || !poison.value.equals(POISON.value))
    throw malformed('the poison extension of a precertificate must be critical, and hold NULL');
  if (findExtension(certificate, SCT_LIST)) throw malformed('a precertificate cannot hold SCTs');
  return true;
}
