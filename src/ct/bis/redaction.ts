// Redacted labels (draft-ietf-trans-rfc6962-bis-07 section 3.2.2).
import { malformed, within } from '../../base/errors.js';
import { quoted } from '../../base/text.js';
import { findExtension, type TbsCertificate } from '../../pki/certificate.js';
import { childrenOf, countOf, encodeCount, encodeDer, readDer, sequence, Tag } from '../../pki/der.js';
import { type Extension, ExtensionId } from '../../pki/extensions.js';
import { attributeValues, COMMON_NAME } from '../../pki/names.js';
import { oidOf } from '../../pki/oid.js';
import { looksLikeHostName } from '../../pki/subject-names.js';
import { SCT_LIST } from '../extensions.js';
import { editTbs } from '../tbs.js';

export const REDACTED_LABELS = '1.3.6.1.4.1.11129.2.4.6';
const DNS_NAME = 0x82;
const BMP_STRING = 0x1e;

/**
 * The TBSCertificate of the precertificate, from that of the final certificate. A CA uses it to redact, and a
 * client to reconstruct what the log signed.
 */
export function precertificateTbs(certificate: TbsCertificate): Buffer {
  const extensions = { [SCT_LIST]: null, [REDACTED_LABELS]: null };
  const counts = countsIn(certificate);
  if (!counts) return editTbs(certificate, { extensions });
  let position = 0;
  const altNames = childrenOf(readDer(findExtension(certificate, ExtensionId.SUBJECT_ALT_NAME)!.value)).map(
    ({ tag, content, bytes }) => {
      if (tag !== DNS_NAME) return bytes;
      const count = counts[position++] ?? counts.at(-1)!;
      return encodeDer(tag, Buffer.from(redactName(content.toString('latin1'), count), 'latin1'));
    },
  );
  return editTbs(certificate, {
    subject: redactSubject(certificate, counts[0]!),
    extensions: { ...extensions, [ExtensionId.SUBJECT_ALT_NAME]: sequence(...altNames) },
  });
}

/** For the final certificate: how many labels of each DNS name are hidden. The last count stands for the rest. */
export function redactionExtension(counts: readonly number[]): Omit<Extension, 'bytes'> {
  return {
    id: REDACTED_LABELS,
    critical: false,
    value: sequence(...counts.map((count) => encodeCount(count))),
  };
}

/** A wildcard label counts, and stays. */
export function redactName(name: string, count: number): string {
  const labels = name.split('.');
  if (count > labels.length) throw malformed(`${quoted(name)} has fewer than ${count} labels to redact`);
  return labels
    .map((label, index) => (index >= count || (index === 0 && label === '*') ? label : '?'))
    .join('.');
}

/** Throws `malformed` unless every "?" is a whole label, with nothing readable to its left. */
export function checkRedactedNames(precertificate: TbsCertificate): void {
  const bad = dnsNamesOf(precertificate).find((name) => !/^(?:\*\.)?(?:\?(?:\.|$))*[^?]*$/.test(name));
  if (bad) throw malformed(`${quoted(bad)} is redacted, but not from its first label on`);
}

function countsIn(certificate: TbsCertificate): number[] | undefined {
  const extension = findExtension(certificate, REDACTED_LABELS);
  if (!extension) return undefined;
  return within('the redacted labels extension', () => {
    const counts = childrenOf(readDer(extension.value)).map((count) => countOf(count));
    if (extension.critical) throw malformed('it must not be critical');
    if (counts.length === 0 || counts.length > dnsNamesOf(certificate).length)
      throw malformed('it needs at least one count, and no more than there are DNS names');
    return counts;
  });
}

function redactSubject(certificate: TbsCertificate, count: number): Buffer {
  const { subject } = certificate;
  const first = dnsNamesOf(certificate)[0]!.toLowerCase();
  const hosts = attributeValues(subject, COMMON_NAME).filter(looksLikeHostName);
  if (hosts.some((host) => host.toLowerCase() !== first))
    throw malformed('with redacted labels, a host name in the subject must be the first DNS name');
  let position = 0;
  const relatives = childrenOf(readDer(subject.der)).map((relative) =>
    childrenOf(relative, Tag.SET).map((attribute) => {
      const [type, value] = childrenOf(attribute);
      const text = subject.attributes[position++]!.value;
      if (oidOf(type) !== COMMON_NAME || !hosts.includes(text)) return attribute.bytes;
      const redacted = redactName(text, count);
      const bytes =
        value!.tag === BMP_STRING ? Buffer.from(redacted, 'utf16le').swap16() : Buffer.from(redacted);
      return sequence(type!.bytes, encodeDer(value!.tag, bytes));
    }),
  );
  return sequence(...relatives.map((attributes) => encodeDer(Tag.SET, ...attributes)));
}

function dnsNamesOf({ altNames }: TbsCertificate): string[] {
  return altNames.flatMap((name) => (name.form === 'dns' ? name.text : []));
}
