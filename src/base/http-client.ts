import type { Dispatcher } from 'undici';
import { CaagateError, codeOf, messageOf } from './errors.js';

export interface HttpRequest {
  url: string;
  /** Sent as JSON in a POST. Without it the request is a GET. */
  json?: unknown;
  headers?: Record<string, string>;
  timeoutMs: number;
  maxBytes: number;
  signal?: AbortSignal;
}

export interface HttpReply {
  status: number;
  headers: Record<string, string | string[] | undefined>;
  body: Buffer;
}

/** Rejects with `remote-failed` unless a whole reply comes within the time and size. Follows no redirect. */
export type HttpClient = (request: HttpRequest) => Promise<HttpReply>;

/** Makes clients and closes their connections. undici loads on the first request, which most runs never make. */
export class HttpClients {
  private readonly agents: Promise<Dispatcher>[] = [];

  /** `tls` holds PEM: the roots to trust in place of the system's, and a client certificate. */
  create(tls: { ca?: string; cert?: string; key?: string } = {}): HttpClient {
    let agent: Promise<Dispatcher> | undefined;
    return async (request) => {
      if (!agent)
        this.agents.push((agent = import('undici').then(({ Agent }) => new Agent({ connect: tls }))));
      return await httpClient(await agent)(request);
    };
  }

  async close(): Promise<void> {
    await Promise.all(this.agents.splice(0).map(async (agent) => (await agent).destroy()));
  }
}

export function httpClient(dispatcher: Dispatcher): HttpClient {
  return async ({ url, json, headers, timeoutMs, maxBytes, signal }) => {
    const abort = new AbortController();
    const fail = (why: string): void => abort.abort(new Error(why));
    const abandon = (): void => fail('the reply was no longer needed');
    const timer = setTimeout(() => fail(`no reply within ${timeoutMs} ms`), timeoutMs);
    signal?.addEventListener('abort', abandon);
    if (signal?.aborted) abandon();
    // undici heeds the signal only once it has a connection, and connecting can stall too.
    const aborted = new Promise<never>((_, reject) => {
      abort.signal.addEventListener('abort', () => reject(abort.signal.reason as Error));
    });
    const exchange = async (): Promise<HttpReply> => {
      const { origin, pathname, search } = new URL(url);
      const reply = await dispatcher.request({
        origin,
        path: pathname + search,
        signal: abort.signal,
        method: json === undefined ? 'GET' : 'POST',
        headers: json === undefined ? headers : { 'content-type': 'application/json', ...headers },
        body: json === undefined ? undefined : JSON.stringify(json),
      });
      return {
        status: reply.statusCode,
        headers: reply.headers,
        body: await readAtMost(reply.body, maxBytes),
      };
    };
    try {
      return await Promise.race([exchange(), aborted]);
    } catch (error) {
      throw new CaagateError('remote-failed', messageOf(error) || (codeOf(error) ?? 'the request failed'));
    } finally {
      clearTimeout(timer);
      signal?.removeEventListener('abort', abandon);
    }
  };
}

async function readAtMost(body: AsyncIterable<Buffer>, maxBytes: number): Promise<Buffer> {
  const chunks: Buffer[] = [];
  let length = 0;
  for await (const chunk of body) {
    length += chunk.length;
    if (length > maxBytes) throw new Error(`the reply is longer than ${maxBytes} bytes`);
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}
