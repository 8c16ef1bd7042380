// A small CT log in memory, on loopback, for the demo and the tests. It can be made to misbehave.
import { once } from 'node:events';
import { createServer, type IncomingMessage } from 'node:http';
import type { AddressInfo } from 'node:net';
import { buffer } from 'node:stream/consumers';
import { systemClock } from '../base/clock.js';
import { messageOf } from '../base/errors.js';
import { type CtLog, defineLog } from '../ct/log.js';
import { makeKeyPair } from './certificates.js';
import { answer, type CtLogOptions, type LogReply } from './ct-log-answers.js';
import { LogTree } from './ct-log-tree.js';

export type { CtLogOptions, LogReply };

export interface RunningCtLog {
  log: CtLog;
  /** An item for `ct.logs`. */
  config: { url: string; key: string; operator: string } & Pick<CtLog, 'name' | 'monitoringUrl' | 'dialect'>;
  tree: LogTree;
  /** The path of every request so far, without the log's prefix. */
  requests: string[];
  /** Set it to lie, refuse or stall: it gets each request's path and the means to answer honestly. */
  intercept?: (path: string, honest: () => Promise<LogReply>) => LogReply | Promise<LogReply>;
  close(): Promise<void>;
}

const PREFIX = '/log/';

export async function startCtLog(options: CtLogOptions = {}): Promise<RunningCtLog> {
  const {
    key = makeKeyPair(),
    clock = systemClock,
    operator = 'Demo Operator',
    dialect = 'rfc6962',
  } = options;
  const server = createServer();
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}${PREFIX}`;
  const spki = key.publicKey.export({ format: 'der', type: 'spki' });
  const name = options.name ?? `${operator}'s log`;
  const config = { url, operator, name, dialect, monitoringUrl: options.tiled ? url : undefined };
  const log = defineLog({ ...config, key: spki, state: 'usable' });
  const running: RunningCtLog = {
    log,
    config: { ...config, key: spki.toString('base64') },
    tree: new LogTree(log, key.privateKey, clock),
    requests: [],
    async close() {
      const closed = new Promise((resolve) => server.close(resolve));
      server.closeAllConnections();
      await closed;
    },
  };

  async function replyTo(request: IncomingMessage): Promise<LogReply> {
    const path = request.url!.slice(PREFIX.length);
    const body = await buffer(request);
    running.requests.push(path);
    const honest = (): Promise<LogReply> => answer(running.tree, options, { path, body });
    return await (running.intercept ? running.intercept(path, honest) : honest());
  }

  server.on('request', (request, response) => {
    void replyTo(request)
      .catch((error: unknown): LogReply => ({ status: 400, body: messageOf(error) }))
      .then(({ status = 200, headers, json, body }) =>
        response.writeHead(status, headers).end(json ? JSON.stringify(json) : body),
      );
  });
  return running;
}
