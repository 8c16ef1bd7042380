// OpenSSL as a second party: it validates the SCT lists that we return, and signs CMS precertificates that we read.
import { execFile } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import { createServer } from 'node:tls';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { systemClock } from '../../src/base/clock.js';
import { readLoggable } from '../../src/ct/loggable.js';
import { type Issued, issueCertificate, makeKeyPair } from '../../src/demo/certificates.js';
import { planCertificate, signCmsPrecertificate } from '../../src/demo/ct-log-certificates.js';
import { CONTENT_TYPE, section, signingCaUnder, startLog } from '../ct/helpers.js';
import { scratch } from '../support/process.js';
import { issuing, root, startWorld } from '../support/world.js';

const folder = scratch();
const write = (name: string, content: string | Buffer) => (writeFileSync(join(folder, name), content), name);
const names = ['yes.signed.com'];
const plan = (issuer = issuing) => planCertificate({ subject: names[0], dnsNames: names, issuer });

async function openssl(...args: string[]) {
  const running = promisify(execFile)('openssl', args, { cwd: folder });
  running.child.stdin!.end();
  return (await running).stdout;
}

// OpenSSL compares with the start of the handshake in whole seconds, so an SCT of this very second is in its future.
const clock = { ...systemClock, now: () => Date.now() - 5000 };
const logs = [
  await startLog({ operator: 'A', clock }),
  await startLog({ operator: 'B', clock, key: makeKeyPair('rsa') }),
  await startLog({ operator: 'C', clock, tiled: true }),
];
const { post } = await (await startWorld()).serve({ ct: section(logs, { policy: { scts: 3 } }) });

async function statusesInHandshake({ pem, keyPem }: Issued) {
  const sections = logs.map(
    ({ config }) => `[${config.operator}]\ndescription = ${config.operator}\nkey = ${config.key}\n`,
  );
  const logFile = write('logs.cnf', `enabled_logs = A,B,C\n${sections.join('')}`);
  const server = createServer({ cert: pem + issuing.pem, key: keyPem }, (socket) =>
    socket.on('error', () => {}).resume(),
  );
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const address = `127.0.0.1:${(server.address() as AddressInfo).port}`;
  const output = await openssl(
    's_client',
    '-connect',
    address,
    '-CAfile',
    write('root.pem', root.pem),
    '-ct',
    '-ctlogfile',
    logFile,
  )
    // After an invalid SCT it fails, but still prints each status.
    .catch((error) => String(error.stdout))
    .finally(() => server.close());
  return [...output.matchAll(/SCT validation status: (.*)/g)].map(([, status]) => status);
}

test.each([
  ['the issuer', undefined],
  ['a signing CA', signingCaUnder(issuing)],
])(
  's_client accepts the SCTs of a precertificate signed by %s, in its final certificate only',
  async (_, signingCa) => {
    const planned = plan();
    const checkIds = [(await post('/v1/checks', { names })).json.id];
    const { json } = await post('/v1/issuances', {
      checkIds,
      chain: planned.precertificate(signingCa).pem + (signingCa?.pem ?? ''),
    });
    const list = Buffer.from(json.ct.sctList, 'base64');
    expect(await statusesInHandshake(planned.certificate(list))).toEqual(['valid', 'valid', 'valid']);
    expect(await statusesInHandshake(plan().certificate(list))).toEqual(['invalid', 'invalid', 'invalid']);
  },
);

test.each(['ec', 'rsa'] as const)('CMS precertificates under an %s key pass both ways', async (type) => {
  const signer = issueCertificate({ subject: 'CMS Issuer', ca: true, key: makeKeyPair(type) });
  const { tbs } = plan(signer).certificate().certificate;
  const pem = await openssl(
    ...'cms -sign -binary -nodetach -nocerts -md sha256 -outform PEM -econtent_type'.split(' '),
    CONTENT_TYPE,
    '-in',
    write('tbs.der', tbs),
    '-signer',
    write('signer.pem', signer.pem),
    '-inkey',
    write('signer.key', signer.keyPem),
  );
  const read = readLoggable([pem, signer.pem], { precertificateContentType: CONTENT_TYPE });
  expect([read.kind, read.fields.tbs, read.issuers.length]).toEqual(['cms-precertificate', tbs, 1]);

  write('ours.der', signCmsPrecertificate(tbs, signer, CONTENT_TYPE));
  await openssl(
    ...'cms -verify -binary -inform DER -in ours.der -certfile signer.pem -noverify -out content.der'.split(
      ' ',
    ),
  );
  expect(readFileSync(join(folder, 'content.der'))).toEqual(tbs);
});
