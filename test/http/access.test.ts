import { readdirSync, readFileSync } from 'node:fs';
import { request as plainRequest } from 'node:http';
import { request as tlsRequest } from 'node:https';
import { connect } from 'node:net';
import { join } from 'node:path';
import { describe, expect, test, vi } from 'vitest';
import { issueCertificate } from '../../src/demo/certificates.js';
import { newToken } from '../../src/http/access.js';
import { ROUTES } from '../../src/http/routes/index.js';
import { tlsIdentity } from '../support/tls.js';
import { root, startWorld } from '../support/world.js';

const world = await startWorld();

function call(base: string, method: string, path: string, headers = {}, identity?) {
  return new Promise<{ status: number; headers: any; text: string }>((resolve, reject) => {
    const options = {
      method,
      agent: false,
      headers: { 'content-type': 'application/json', ...headers },
      ca: root.pem,
      cert: identity?.pem,
      key: identity?.keyPem,
    };
    (base.startsWith('https') ? tlsRequest : plainRequest)(base + path, options, async (response) => {
      resolve({
        status: response.statusCode!,
        headers: response.headers,
        text: (await response.toArray()).join(''),
      });
    })
      .on('error', reject)
      .end(method === 'POST' ? '{"names":["yes.signed.com"]}' : undefined);
  });
}

describe('without callers', async () => {
  const { url } = await world.serve({ server: { hosts: ['Gate.internal'] } });

  test.each([
    [{}, 200],
    [{ host: 'localhost:8659' }, 200],
    [{ host: '[::1]:8659' }, 200],
    [{ host: 'gate.internal' }, 200],
    [{ origin: url, 'sec-fetch-site': 'same-origin' }, 200],
    [{ host: 'rebound.example' }, 403],
    [{ host: '127.0.0.1.rebound.example' }, 403],
    [{ origin: 'https://elsewhere.example' }, 403],
    [{ origin: 'http://127.0.0.1:1' }, 403],
    [{ origin: 'null' }, 403],
    [{ 'sec-fetch-site': 'cross-site' }, 403],
  ])('%j gives %i', async (headers, status) => {
    expect((await call(url, 'POST', '/v1/checks', headers)).status).toBe(status);
    expect((await call(url, 'GET', '/metrics', headers)).status).toBe(status);
  });

  test.each(['0.0.0.0:0', '[::]:0', 'gate.example:0'])('the daemon refuses to listen on %s', (listen) =>
    expect(world.serve({ server: { listen } })).rejects.toThrow(/without authentication/),
  );
});

describe('with callers', async () => {
  const [pipeline, auditor] = [newToken(), newToken()];
  const otherCa = issueCertificate({ subject: 'Test Root', ca: true });
  const pinned = tlsIdentity('pinned', otherCa);
  const daemon = await world.serve({
    server: {
      tls: { ...tlsIdentity('gate').files, clientCa: 'root.pem' },
      logLevel: 'debug',
      callers: [
        { id: 'boulder', roles: ['pipeline'], tokenSha256: pipeline.tokenSha256 },
        { id: 'audit', roles: ['auditor'], tokenSha256: auditor.tokenSha256 },
        { id: 'ejbca', roles: ['pipeline'], certificateName: 'ejbca.internal' },
        { id: 'pinned', roles: ['auditor'], certificateSha256: pinned.certificate.fingerprint },
      ],
    },
  });
  const bearer = ({ token }) => ({ authorization: `Bearer ${token}` });

  test.each([
    ['nothing', {}, undefined, 401, 401],
    ['an unknown token', bearer(newToken()), undefined, 401, 401],
    ['the digest in place of the token', bearer({ token: pipeline.tokenSha256 }), undefined, 401, 401],
    ["the pipeline's token", bearer(pipeline), undefined, 200, 403],
    ['the same as x-api-key', { 'x-api-key': pipeline.token }, undefined, 200, 403],
    ["the auditor's token", bearer(auditor), undefined, 403, 200],
    [
      'the same from a browser',
      { authorization: `Basic ${btoa(`anyone:${auditor.token}`)}` },
      undefined,
      403,
      200,
    ],
    ['a named certificate', {}, tlsIdentity('ejbca.internal'), 200, 403],
    [
      'a named certificate, used by a page elsewhere',
      { origin: 'https://elsewhere.example' },
      tlsIdentity('ejbca.internal'),
      403,
      403,
    ],
    ['that name from another CA', {}, tlsIdentity('ejbca.internal', otherCa), 401, 401],
    ['another name from the CA', {}, tlsIdentity('printer.internal'), 401, 401],
    ['a pinned certificate', {}, pinned, 403, 200],
  ])('%s gives %#', async (_, headers, identity, checking, reading) => {
    expect((await call(daemon.url, 'POST', '/v1/checks', headers, identity)).status).toBe(checking);
    expect((await call(daemon.url, 'GET', '/v1/checks', headers, identity)).status).toBe(reading);
  });

  test.each([
    ['another CA', tlsIdentity('ejbca.internal', otherCa), /no trusted CA vouches for it \(\w+\)/],
    ['another name', tlsIdentity('printer.internal'), /none of its names/],
  ])('a certificate with %s is told why it is refused', async (_, identity, cause) =>
    expect((await call(daemon.url, 'POST', '/v1/checks', {}, identity)).text).toMatch(cause),
  );

  test('stopping ends a connection that never began its handshake', async () => {
    const gate = await world.serve({ server: { tls: tlsIdentity('gate').files } });
    const socket = connect(Number(new URL(gate.url).port), '127.0.0.1').resume();
    await call(gate.url, 'GET', '/healthz');
    await gate.stop();
    await vi.waitUntil(() => socket.closed, 5000);
    expect(socket.bytesRead).toBe(0);
  });

  test('only the probes and the API document are open', async () => {
    const open = [];
    for (const { method, path } of ROUTES)
      if ((await call(daemon.url, method.toUpperCase(), path)).status !== 401) open.push(path);
    expect(open).toEqual(['/healthz', '/readyz', '/openapi.json']);
  });

  test('a browser is asked for a password', async () => {
    expect(
      (await call(daemon.url, 'GET', '/v1/checks', { accept: 'text/html' })).headers['www-authenticate'],
    ).toMatch(/^Basic /);
  });

  test("the caller's identity is archived, and no secret is stored or logged", async () => {
    const { id } = JSON.parse((await call(daemon.url, 'POST', '/v1/checks', bearer(pipeline))).text);
    expect((await call(daemon.url, 'GET', `/v1/checks/${id}`, bearer(auditor))).text).toContain(
      '"caller":"boulder"',
    );
    await daemon.stop();
    const stored = readdirSync(daemon.folder).filter((name) => name.startsWith('archive.db'));
    const everything =
      daemon.log() + stored.map((name) => readFileSync(join(daemon.folder, name), 'latin1')).join('');
    expect(everything).toContain('boulder');
    for (const secret of [pipeline.token, pipeline.tokenSha256, auditor.token, 'PRIVATE KEY'])
      expect(everything).not.toContain(secret);
  });
});
