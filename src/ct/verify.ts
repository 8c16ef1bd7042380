import { SECOND } from '../base/clock.js';
import { attempt, CaagateError } from '../base/errors.js';
import { type Certificate, describeCertificate } from '../pki/certificate.js';
import { CertificatePool } from '../pki/path.js';
import { standsFor } from './bis/intermediate.js';
import { precertificateEntry, signedData, submittedEntry } from './entry.js';
import { embeddedScts } from './extensions.js';
import { type CtLog, logIdOf } from './log.js';
import { finalIssuerOf, type Loggable, loggableOf } from './loggable.js';
import type { Sct, SctList } from './sct.js';
import { verifyLogSignature } from './signature.js';

/** A log's clock may be this far ahead of ours. */
export const CLOCK_SKEW_MS = 60 * SECOND;

export const SCT_FAULTS = {
  'unknown-log': 'its log is not among the known ones',
  'wrong-log': 'it bears the id of another log',
  'wrong-version': 'its version is not the one that its log speaks',
  'wrong-entry': 'it cannot be for this certificate',
  'bad-signature': 'its signature does not hold for this certificate',
  'future-timestamp': 'its timestamp is in the future',
} as const;
export type SctFault = keyof typeof SCT_FAULTS;

/** An SCT that holds, with what it promises. */
export interface VerifiedSct {
  sct: Sct;
  log: CtLog;
  entry: Buffer;
}

export type SctVerdict = { source: 'embedded' | 'detached'; intermediate?: string } & (
  ({ fault: undefined } & VerifiedSct) | { fault: SctFault; detail: string; sct: Sct; log: CtLog | undefined }
);

export interface Verification {
  logs: readonly CtLog[];
  now: number;
  detached?: SctList;
}

/** Judges every SCT that a certificate comes with. Throws where an issuer is needed and the chain lacks it. */
export function verifyScts(
  loggable: Loggable,
  { logs, now, detached }: Verification,
): { verdicts: SctVerdict[]; unknownVersions: number[] } {
  const judge = (sct: Sct, source: SctVerdict['source'], subject: Loggable): SctVerdict => {
    const log = logs.find(({ id }) => id === sct.logId);
    const failed = (fault: SctFault, detail: string = SCT_FAULTS[fault]): SctVerdict => {
      return { source, sct, log, fault, detail };
    };
    if (!log) return failed('unknown-log');
    if (log.dialect !== sct.dialect) return failed('wrong-version');
    const entry = attempt(() =>
      (source === 'embedded' ? precertificateEntry : submittedEntry)(subject, sct.dialect),
    );
    if (entry instanceof CaagateError) {
      // A missing issuer is the caller's fault, and says nothing of the SCT.
      if (sct.dialect === 'rfc6962' && !finalIssuerOf(subject)) throw entry;
      return failed('wrong-entry', entry.message);
    }
    const fault = faultOf(sct, { log, entry, now });
    return fault ? failed(fault) : { source, sct, log, entry, fault };
  };

  const pool = new CertificatePool(loggable.issuers);
  const standIns = loggable.issuers.filter((issuer) => standsFor(issuer, loggable.fields));
  const judgeAs = (issuer: Certificate, sct: Sct, source: SctVerdict['source']): SctVerdict => {
    return { ...judge(sct, source, loggableOf(issuer, pool)), intermediate: describeCertificate(issuer) };
  };
  const isBis = (sct: Sct): boolean => sct.dialect === 'bis-07';
  const embedded = embeddedScts(loggable.fields);
  const verdicts = [
    ...embedded.scts.map((sct) => judge(sct, 'embedded', loggable)),
    ...standIns.flatMap((issuer) =>
      embeddedScts(issuer)
        .scts.filter(isBis)
        .map((sct) => judgeAs(issuer, sct, 'embedded')),
    ),
    ...(detached?.scts ?? []).map((sct) => {
      const own = judge(sct, 'detached', loggable);
      const others =
        own.fault && isBis(sct) ? standIns.map((issuer) => judgeAs(issuer, sct, 'detached')) : [];
      return others.find(({ fault }) => !fault) ?? own;
    }),
  ];
  return { verdicts, unknownVersions: [...embedded.unknownVersions, ...(detached?.unknownVersions ?? [])] };
}

/** RFC 6962 section 5.2. Undefined means that the SCT holds. */
export function faultOf(
  sct: Sct,
  { log, entry, now }: { log: Pick<CtLog, 'key' | 'dialect'>; entry: Buffer; now: number },
): SctFault | undefined {
  if (sct.logId !== logIdOf(log.key)) return 'wrong-log';
  if (sct.dialect !== log.dialect) return 'wrong-version';
  if (!verifyLogSignature(log.key, signedData(sct, entry), sct.signature)) return 'bad-signature';
  return sct.timestamp > now + CLOCK_SKEW_MS ? 'future-timestamp' : undefined;
}
