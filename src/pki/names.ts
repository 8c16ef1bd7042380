// Distinguished names and general names (RFC 5280 sections 4.1.2.4 and 4.2.1.6).
import { malformed } from '../base/errors.js';
import { printable } from '../base/text.js';
import { addressFromBytes } from '../dns/address.js';
import { childrenOf, context, type Element, readDer, Tag } from './der.js';
import { type Oid, oidOf } from './oid.js';

export interface DistinguishedName {
  der: Buffer;
  attributes: { type: Oid; value: string }[];
  /** Each relative name, folded for comparison (RFC 5280 section 7.1). */
  parts: string[];
  /** Equal for names that match. */
  key: string;
}

export type GeneralName =
  | { form: 'dns' | 'email' | 'uri'; text: string }
  | { form: 'ip'; bytes: Buffer }
  | { form: 'directory'; name: DistinguishedName }
  | { form: `other-${number}` };

export const COMMON_NAME = '2.5.4.3';
export const EMAIL_ADDRESS = '1.2.840.113549.1.9.1';
const SMTP_UTF8_MAILBOX = '1.3.6.1.5.5.7.8.9';
const LABELS: Record<Oid, string> = {
  [COMMON_NAME]: 'CN',
  [EMAIL_ADDRESS]: 'emailAddress',
  '2.5.4.6': 'C',
  '2.5.4.7': 'L',
  '2.5.4.8': 'ST',
  '2.5.4.10': 'O',
  '2.5.4.11': 'OU',
};
const TEXT_FORMS: Record<number, 'email' | 'dns' | 'uri'> = { 0x81: 'email', 0x82: 'dns', 0x86: 'uri' };
const IP_ADDRESS = 0x87;
const BMP_STRING = 0x1e;
/** NumericString, PrintableString, TeletexString, IA5String and VisibleString. */
const BYTE_STRINGS = [0x12, 0x13, 0x14, 0x16, 0x1a];

export function parseDistinguishedName(element: Element | undefined): DistinguishedName {
  const relatives = childrenOf(element).map((relative) =>
    childrenOf(relative, Tag.SET).map((attribute) => {
      const [type, value] = childrenOf(attribute);
      if (!value) throw malformed('a name has an attribute without a value');
      return { type: oidOf(type), value: textOf(value) };
    }),
  );
  const fold = (text: string): string => text.normalize('NFKC').toLowerCase().replace(/\s+/g, ' ').trim();
  const parts = relatives.map((set) =>
    JSON.stringify(set.map(({ type, value }) => `${type}=${fold(value)}`).sort()),
  );
  return { der: element!.bytes, attributes: relatives.flat(), parts, key: parts.join() };
}

export function attributeValues(name: DistinguishedName, type: Oid): string[] {
  return name.attributes.filter((attribute) => attribute.type === type).map((attribute) => attribute.value);
}

export function formatDistinguishedName({ attributes }: DistinguishedName): string {
  return printable(attributes.map(({ type, value }) => `${LABELS[type] ?? type}=${value}`).join(', '));
}

export function parseGeneralName(element: Element): GeneralName {
  const form = TEXT_FORMS[element.tag];
  if (form) return { form, text: element.content.toString('latin1') };
  if (element.tag === IP_ADDRESS) return { form: 'ip', bytes: element.content };
  if (element.tag === context(4))
    return { form: 'directory', name: parseDistinguishedName(readDer(element.content)) };
  if (element.tag === context(0)) {
    // RFC 9598: a mailbox with a local part beyond ASCII.
    const [type, value] = childrenOf(element, context(0));
    if (value && oidOf(type) === SMTP_UTF8_MAILBOX)
      return { form: 'email', text: textOf(readDer(value.content)) };
  } else if (![context(3), context(5), 0x88].includes(element.tag)) {
    // Another parser might read a DNS name where this one saw something that it could skip.
    throw malformed('a general name has an unknown form');
  }
  return { form: `other-${element.tag & 0x1f}` };
}

/** An address of 8 or 32 bytes is a range, as name constraints give it. */
export function formatGeneralName(name: GeneralName): string {
  if ('text' in name) return `${name.form}:${printable(name.text)}`;
  if (name.form === 'directory') return `directory:${formatDistinguishedName(name.name)}`;
  if (name.form !== 'ip') return name.form;
  const { bytes } = name;
  if (bytes.length === 4 || bytes.length === 16) return `ip:${addressFromBytes(bytes)}`;
  if (bytes.length !== 8 && bytes.length !== 32) return `ip:${bytes.toString('hex')}`;
  return `ip:${addressFromBytes(bytes.subarray(0, bytes.length / 2))}/${addressFromBytes(bytes.subarray(bytes.length / 2))}`;
}

function textOf({ tag, content, bytes }: Element): string {
  if (tag === Tag.UTF8_STRING) return content.toString('utf8');
  if (tag === BMP_STRING && content.length % 2 === 0)
    return Buffer.from(content).swap16().toString('utf16le');
  return BYTE_STRINGS.includes(tag) ? content.toString('latin1') : `#${bytes.toString('hex')}`;
}
