import fc from 'fast-check';
import { expect, test } from 'vitest';
import { optional } from '../../src/base/errors.js';
import { precertificateTbs, redactionExtension } from '../../src/ct/bis/redaction.js';
import { submittedEntry } from '../../src/ct/entry.js';
import { isHeadSignedBy } from '../../src/ct/head.js';
import { parseLogList } from '../../src/ct/log-list.js';
import { readLoggable } from '../../src/ct/loggable.js';
import { readScts } from '../../src/ct/sct-file.js';
import { decodeSct, decodeSctList, encodeSct, encodeSctList } from '../../src/ct/sct.js';
import { editTbs } from '../../src/ct/tbs.js';
import { headInCheckpoint } from '../../src/ct/tiles.js';
import { faultOf, verifyScts } from '../../src/ct/verify.js';
import { answer, replyOf } from '../../src/demo/ct-log-answers.js';
import { signCmsPrecertificate } from '../../src/demo/ct-log-certificates.js';
import { CONTENT_TYPE, issuer, loggable, logList, plan, startLog } from '../ct/helpers.js';
import { forAll, mutationsOf } from '../support/property.js';

const running = await startLog({ tiled: true });
const bis = await startLog({ dialect: 'bis-07' });
const { log, tree } = running;
const planned = plan({ extensions: [redactionExtension([1])] });
const entry = submittedEntry(loggable(planned.precertificate()), 'rfc6962');
const sct = tree.add(entry);
const list = encodeSctList([sct, bis.tree.add(entry)]);

// `optional` lets anything but a deliberate error escape, and so fail the test.

test('a changed SCT never verifies, and what decodes encodes to the same bytes', async () => {
  const original = encodeSct(sct);
  await forAll(
    fc.property(mutationsOf(original), (bytes) => {
      const decoded = optional(() => decodeSct(bytes));
      if (!decoded) return;
      expect(encodeSct(decoded)).toEqual(bytes);
      expect(faultOf(decoded, { log, entry, now: Date.now() }) === undefined).toBe(bytes.equals(original));
    }),
    1000,
  );
});

test('a list has one encoding', async () => {
  await forAll(
    fc.property(mutationsOf(list), (bytes) => {
      const decoded = optional(() => decodeSctList(bytes));
      if (decoded?.unknownVersions.length === 0) expect(encodeSctList(decoded.scts)).toEqual(bytes);
    }),
    1000,
  );
});

test('a damaged file gives an error, or SCTs that can be encoded', async () => {
  const samples = [list, Buffer.from(list.toString('base64')), Buffer.from(JSON.stringify(replyOf(sct)))];
  await forAll(
    fc.property(mutationsOf(...samples), (bytes) => {
      for (const each of optional(() => readScts(bytes))?.scts ?? [])
        expect(decodeSct(encodeSct(each))).toEqual(each);
    }),
    1000,
  );
});

test('an SCT holds in no certificate that says something else', async () => {
  const final = planned.certificate(list).certificate;
  await forAll(
    fc.property(mutationsOf(final.der), (der) => {
      const subject = optional(() => readLoggable([der, issuer.pem]));
      if (!subject) return;
      expect(editTbs(subject.fields, {})).toEqual(subject.fields.tbs);
      const judged = optional(() => verifyScts(subject, { logs: [log, bis.log], now: Date.now() }));
      if (judged?.verdicts.some(({ fault }) => !fault)) expect(subject.fields.tbs).toEqual(final.tbs);
    }),
  );
});

test('a changed CMS precertificate keeps its issuer only with its content', async () => {
  const tbs = precertificateTbs(planned.certificate().certificate);
  await forAll(
    fc.property(mutationsOf(signCmsPrecertificate(tbs, issuer, CONTENT_TYPE)), (der) => {
      const subject = optional(() =>
        readLoggable([der, issuer.pem], { precertificateContentType: CONTENT_TYPE }),
      );
      if (subject?.issuers.length) expect(subject.fields.tbs).toEqual(tbs);
    }),
  );
});

test('a changed checkpoint never verifies as another head', async () => {
  const note = String((await answer(tree, { tiled: true }, { path: 'checkpoint', body: Buffer.of() })).body);
  const original = headInCheckpoint(note, log);
  await forAll(
    fc.property(mutationsOf(Buffer.from(note)), (bytes) => {
      const head = optional(() => headInCheckpoint(bytes.toString(), log));
      if (head && isHeadSignedBy(head, log.key)) expect(head).toEqual(original);
    }),
  );
});

test('a damaged log list never yields another key', async () => {
  await forAll(
    fc.property(mutationsOf(Buffer.from(logList([running]))), (bytes) => {
      for (const { key } of optional(() => parseLogList(bytes)) ?? []) expect(key).toEqual(log.key);
    }),
  );
});
