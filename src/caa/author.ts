// The records that authorize a certificate, a key, a policy or an issuer's name.
import { invalidRequest, within } from '../base/errors.js';
import { quoted } from '../base/text.js';
import { type Credential, odiOf, type OdiOptions } from '../odi/credential.js';
import { encodeOdi } from '../odi/odi.js';
import { describeCertificate } from '../pki/certificate.js';
import { encodeOid, type Oid } from '../pki/oid.js';
import { CaaFlag, type CaaRecord } from './record.js';
import { isIssuerName, parseIodefValue, parseIssueValue, parseValidationMethods } from './values.js';

export const AUDIENCES = ['issuers', 'relying-parties', 'both'] as const;
export type Audience = (typeof AUDIENCES)[number];

export interface EntryOptions {
  audience?: Audience;
  critical?: boolean;
}

export interface IssueOptions {
  tag?: 'issue' | 'issuewild' | 'issuemail';
  accountUri?: string;
  validationMethods?: readonly string[];
  critical?: boolean;
}

const AUDIENCE_FLAGS: Record<Audience, number> = {
  issuers: CaaFlag.ISSUER,
  'relying-parties': CaaFlag.RELYING_PARTY,
  both: CaaFlag.ISSUER | CaaFlag.RELYING_PARTY,
};

export function policyRecord(policy: Oid, options: EntryOptions = {}): CaaRecord {
  return { flags: entryFlags(options), tag: 'policy', value: encodeOid(policy) };
}

export function pathRecord(signer: Credential, options: EntryOptions & OdiOptions = {}): CaaRecord {
  if (options.keyType === undefined && signer.certificate?.isCa === false) {
    const name = describeCertificate(signer.certificate);
    throw invalidRequest(`${name} is not a CA certificate, so no path can start from it: name its issuer`);
  }
  return { flags: entryFlags(options), tag: 'path', value: encodeOdi(odiOf(signer, options)) };
}

/** An issuer of ";" authorizes nobody. */
export function issueRecord(issuer: string, options: IssueOptions = {}): CaaRecord {
  const { tag = 'issue', accountUri, validationMethods, critical } = options;
  const name = issuer.toLowerCase().replace(/\.$/, '');
  if (issuer !== ';' && !isIssuerName(name))
    throw invalidRequest(`${quoted(issuer)} is not a CA's domain name, such as ca.example`);
  if (accountUri !== undefined && /[^!-:<-~]/.test(accountUri)) {
    throw invalidRequest(
      'an account URI in a CAA record cannot hold a space, a semicolon or a character beyond ASCII',
    );
  }
  if (accountUri !== undefined && !URL.canParse(accountUri))
    throw invalidRequest(`${quoted(accountUri)} is not a URI, such as https://ca.example/acct/1`);
  if (validationMethods?.join() === '') throw invalidRequest('the list of validation methods is empty');
  const parameters = [
    ...(accountUri === undefined ? [] : [`accounturi=${accountUri}`]),
    ...(validationMethods
      ? [`validationmethods=${parseValidationMethods(validationMethods.join()).join()}`]
      : []),
  ];
  const value = Buffer.from(issuer === ';' ? ';' : [name, ...parameters].join('; '));
  parseIssueValue(value);
  return { flags: critical ? CaaFlag.CRITICAL : 0, tag, value };
}

export function iodefRecord(url: string): CaaRecord {
  const value = Buffer.from(url);
  within(quoted(url), () => parseIodefValue(value));
  return { flags: 0, tag: 'iodef', value };
}

function entryFlags({ audience = 'issuers', critical }: EntryOptions): number {
  return AUDIENCE_FLAGS[audience] | (critical ? CaaFlag.CRITICAL : 0);
}
