/// <reference types="node" />
import { describe, expect, test } from 'vitest';
import { attempt } from '../../src/base/errors.js';
import { makeKeyPair, makeSigningRequest } from '../../src/demo/certificates.js';
import { isSignedBy } from '../../src/pki/certificate.js';
import { sequence } from '../../src/pki/der.js';
import { holdsPrivateKey, readCertificates, readMaterial, toPem } from '../../src/pki/material.js';
import { CERTIFICATE_A } from './certificate-a.js';
import { authority, pkcs7, server } from './helpers.js';

const root = authority('Root');
const leaf = server(root);
const [a, b] = [leaf.certificate.der, root.certificate.der];
const rsa = makeKeyPair('rsa');

describe('certificates as people have them', () => {
  test.each<[string, string | Buffer, Buffer[]]>([
    ['PEM', leaf.pem, [a]],
    ['DER', a, [a]],
    ['bare base64', `${a.toString('base64')}\n`, [a]],
    ['a bundle', root.pem + leaf.pem, [b, a]],
    ['a bundle without a line between', leaf.pem.trim() + root.pem, [a, b]],
    ['CRLF', leaf.pem.replaceAll('\n', '\r\n'), [a]],
    ['a byte-order mark', `\ufeff${leaf.pem}\ufeff${root.pem}`, [a, b]],
    ['UTF-16', Buffer.from(`\ufeff${leaf.pem}`, 'utf16le'), [a]],
    ['text around it', `0 s:CN=Server\n${leaf.pem}---\nDone\n`, [a]],
    ['indented, as in YAML', leaf.pem.replace(/^/gm, '    '), [a]],
    ['copied from JSON', JSON.stringify(leaf.pem), [a]],
    ['beside a CRL', toPem('X509 CRL', sequence()) + leaf.pem, [a]],
    ["with OpenSSL's trust settings", toPem('TRUSTED CERTIFICATE', Buffer.concat([a, sequence()])), [a]],
    ['PKCS #7 in DER', pkcs7(a, b), [a, b]],
    ['PKCS #7 in PEM', toPem('PKCS7', pkcs7(b, a)), [b, a]],
    ['PKCS #7 in BER', Buffer.concat([Buffer.of(0x30, 0x80), pkcs7(a).subarray(4), Buffer.of(0, 0)]), [a]],
  ])('%s', (_, input, expected) => {
    expect(readCertificates(input).map(({ der }) => der)).toEqual(expected);
  });

  test.each<[string, string | Buffer, string]>([
    ['nothing', ' \n', 'it is empty'],
    ['prose', 'Dear customer,', 'neither PEM nor DER'],
    ['PEM cut short', leaf.pem.slice(0, 200), 'no END line'],
    ['damaged base64', leaf.pem.replace(/\n./, '\n!'), 'not valid base64'],
    ['DER cut short', a.subarray(0, 200), 'cut short'],
    ['DER with bytes after it', Buffer.concat([a, Buffer.of(0)]), 'after its end'],
    ['a request', makeSigningRequest({ subject: 'a.example' }), 'a certificate request'],
    ['a public key', toPem('PUBLIC KEY', leaf.certificate.spki), 'a public key'],
  ])('%s is refused', (_, input, message) => {
    expect(() => readCertificates(input)).toThrow(message);
  });

  test('an RSA public key in PKCS #1 becomes a SubjectPublicKeyInfo', () => {
    const { keys } = readMaterial(rsa.publicKey.export({ format: 'pem', type: 'pkcs1' }));
    expect(keys).toEqual([rsa.publicKey.export({ format: 'der', type: 'spki' })]);
  });

  test("the draft's Certificate A is read and verifies, though it is not quite DER", () => {
    const [certificate] = readCertificates(CERTIFICATE_A);
    expect(certificate).toMatchObject({ isCa: true, policies: ['1.3.6.1.4.1.35405.666.1'] });
    expect(isSignedBy(certificate, certificate.spki)).toBe(true);
  });
});

describe('a private key is named as such, and never repeated', () => {
  const { privateKey } = leaf.key;
  const pkcs8 = privateKey.export({ format: 'der', type: 'pkcs8' });
  const secret = { cipher: 'aes-128-cbc', passphrase: 'secret' };
  test.each<[string, string | Buffer]>([
    ['PKCS #8', leaf.keyPem],
    ['after a certificate', leaf.pem + leaf.keyPem],
    ['in DER', pkcs8],
    ['in DER, cut short', pkcs8.subarray(0, 100)],
    ['in bare base64', pkcs8.toString('base64')],
    ['under the wrong label', toPem('CERTIFICATE', pkcs8)],
    ['with damaged lines', leaf.keyPem.replaceAll('KEY-----', 'KEY--')],
    ['in UTF-16', Buffer.from(leaf.keyPem, 'utf16le')],
    ['SEC 1', privateKey.export({ format: 'der', type: 'sec1' })],
    ['PKCS #1', rsa.privateKey.export({ format: 'pem', type: 'pkcs1' })],
    ['encrypted', privateKey.export({ format: 'der', type: 'pkcs8', ...secret })],
    ['PKCS #12 in BER', Buffer.from('308002010330800000', 'hex')],
    ['OpenSSH', toPem('OPENSSH PRIVATE KEY', pkcs8)],
    ['JWK', JSON.stringify(privateKey.export({ format: 'jwk' }))],
  ])('%s', (_, input) => {
    expect(attempt(() => readMaterial(input))).toMatchObject({
      code: 'private-key',
      message: expect.not.stringMatching(/[\w+/]{16}/),
    });
    expect(holdsPrivateKey(Buffer.from(input))).toBe(true);
  });

  test('a damaged BEGIN line is not quoted with what follows it', () => {
    const text = `-----BEGIN KEY\n${pkcs8.toString('base64')}\n-----`;
    expect(() => readMaterial(text)).toThrow(/^a PEM block has a damaged BEGIN line$/);
  });
});
