import { X509Certificate } from 'node:crypto';
import { once } from 'node:events';
import type { AddressInfo } from 'node:net';
import { connect, createServer } from 'node:tls';
import { expect, test } from 'vitest';
import { issueCertificate, makeKeyPair, makeSigningRequest } from '../../src/demo/certificates.js';
import { readMaterial } from '../../src/pki/material.js';
import { subjectNames } from '../../src/pki/subject-names.js';

test.each(['ec', 'rsa'] as const)('certificates under an %s root serve for mutual TLS', async (type) => {
  const root = issueCertificate({ subject: 'Root', ca: true, key: makeKeyPair(type) });
  const own = issueCertificate({ subject: 'Server', issuer: root, ipAddresses: ['127.0.0.1'] });
  const client = issueCertificate({ subject: 'Client', issuer: root });
  const server = createServer({ cert: own.pem, key: own.keyPem, ca: root.pem, requestCert: true }, (socket) =>
    socket.end(String(socket.getPeerCertificate().subject.CN)),
  );
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const { port } = server.address() as AddressInfo;
  const socket = connect({ host: '127.0.0.1', port, ca: root.pem, cert: client.pem, key: client.keyPem });
  expect(String((await once(socket, 'data'))[0])).toBe('Client');
  socket.destroy();
  server.close();
});

test('fixed options give the same TBSCertificate', () => {
  const options = { subject: 'A', key: makeKeyPair(), serial: 'f00', notBefore: 0, notAfter: 3e12 };
  const [first, second] = [issueCertificate(options), issueCertificate(options)];
  expect(first.certificate.tbs).toEqual(second.certificate.tbs);
  expect(first.certificate).toMatchObject({ serial: 'f00', notBefore: 0, notAfter: 3e12 });
  expect(new X509Certificate(first.pem).verify(options.key.publicKey)).toBe(true);
});

test('a request carries its names', () => {
  const pem = makeSigningRequest({
    subject: 'a.example',
    dnsNames: ['b.example'],
    mailboxes: ['c@d.example'],
  });
  const names = subjectNames(readMaterial(pem).requests[0]).map(({ text }) => text);
  expect(names).toEqual(['b.example', 'c@d.example', 'a.example']);
});
