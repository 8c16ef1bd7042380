// Who may call the daemon, and how it calls its remote perspectives. No message here repeats a secret.
import { createSecureContext } from 'node:tls';
import { CaagateError, codeOf, within } from '../base/errors.js';
import { parseFile, readText } from '../base/files.js';
import { isLoopback } from '../base/loopback.js';
import { readCertificates, toPem } from '../pki/material.js';
import type { RemoteSettings, ServerSettings } from '../service/settings.js';
import type { ConfigFile } from './schema.js';

type Locate = (path: string) => string;

export function resolveServer({ tls, ...section }: ConfigFile['server'], locate: Locate): ServerSettings {
  const { callers } = section;
  for (const [index, { tokenSha256, certificateSha256, certificateName }] of callers.entries()) {
    const key = `server.callers[${index}]`;
    const byCertificate = certificateSha256 ?? certificateName;
    if (!tokenSha256 && !byCertificate)
      throw invalid(`${key} needs tokenSha256, certificateSha256 or certificateName`);
    if (byCertificate && !tls) throw invalid(`${key} names a client certificate, which needs server.tls`);
    if (certificateName && !tls?.clientCa)
      throw invalid(`${key}.certificateName needs server.tls.clientCa, to vouch for the name`);
  }
  if (tls?.clientCa && !callers.some(({ certificateName }) => certificateName)) {
    throw invalid(
      'server.tls.clientCa admits nobody by itself: add a caller with a certificateName to server.callers',
    );
  }
  demandDistinct(
    'server.callers',
    'token',
    callers.flatMap(({ tokenSha256 }) => tokenSha256?.toString('hex') ?? []),
  );
  return {
    ...section,
    tls:
      tls &&
      (() =>
        within('server.tls', () => ({
          ...readKeyPair(locate(tls.certificate), locate(tls.key)),
          ca: readRoots(tls.clientCa, locate),
        }))),
  };
}

export function resolveRemotes(
  remotes: ConfigFile['perspectives']['remotes'],
  locate: Locate,
): RemoteSettings[] {
  const resolved = remotes.map(({ id, rir, url, tokenFile, ca, certificate, key }, index): RemoteSettings => {
    const place = `perspectives.remotes[${index}]`;
    const target = URL.canParse(url) ? new URL(url) : undefined;
    const isLocal = target !== undefined && isLoopback(target.hostname);
    if (target?.protocol !== 'https:' && !(target?.protocol === 'http:' && isLocal))
      throw invalid(`${place}.url must start with https://`);
    if (target.username || target.password || target.search || target.hash)
      throw invalid(`${place}.url must hold no credentials, query or fragment: a token goes in tokenFile`);
    if ((certificate === undefined) !== (key === undefined))
      throw invalid(`${place} needs both certificate and key, or neither`);
    if (!tokenFile && !certificate && !isLocal)
      throw invalid(`${place} needs tokenFile, or certificate and key`);
    const credentials: RemoteSettings['credentials'] = () =>
      within(place, () => ({
        token: tokenFile && readToken(locate(tokenFile)),
        ca: readRoots(ca, locate),
        ...(certificate && key ? readKeyPair(locate(certificate), locate(key)) : {}),
      }));
    return { id, rir, url: target.href, credentials };
  });
  // One daemon listed twice would vote twice.
  demandDistinct(
    'perspectives.remotes',
    'id',
    resolved.map(({ id }) => id),
  );
  demandDistinct(
    'perspectives.remotes',
    'url',
    resolved.map(({ url }) => url.replace(/\/$/, '')),
  );
  return resolved;
}

function readKeyPair(certificatePath: string, keyPath: string): { cert: string; key: string } {
  const pair = { cert: readText(certificatePath), key: readText(keyPath) };
  try {
    createSecureContext(pair);
  } catch (error) {
    const mismatched = codeOf(error) === 'ERR_OSSL_X509_KEY_VALUES_MISMATCH';
    throw invalid(
      mismatched
        ? `${keyPath} is not the key of the first certificate in ${certificatePath}`
        : `${certificatePath} and ${keyPath} must be a PEM certificate and its unencrypted PEM key`,
    );
  }
  return pair;
}

function readRoots(path: string | undefined, locate: Locate): string | undefined {
  return (
    path &&
    parseFile(locate(path), readCertificates)
      .map(({ der }) => toPem('CERTIFICATE', der))
      .join('')
  );
}

function readToken(path: string): string {
  const token = readText(path).trim();
  if (!/^[!-~]+$/.test(token)) throw invalid(`${path} must hold one token and nothing else`);
  return token;
}

function demandDistinct(key: string, field: string, values: readonly string[]): void {
  if (new Set(values).size < values.length) throw invalid(`${key} has the same ${field} twice`);
}

function invalid(message: string): CaagateError {
  return new CaagateError('invalid-config', message);
}
