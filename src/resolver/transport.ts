import { createSocket } from 'node:dgram';
import { connect } from 'node:net';
import { EMPTY, vector } from '../base/bytes.js';
import { codeOf, messageOf } from '../base/errors.js';
import { stage } from '../base/stage.js';
import type { Endpoint } from '../dns/address.js';
import { NOT_SENT } from '../dns/evidence.js';
import { isReplyTo } from '../dns/query.js';

export interface Outgoing {
  server: string;
  transport: 'udp' | 'tcp';
  query: Buffer;
}

/** Takes the reply's bytes, or the words for why none will come. */
export type Receiver = (result: Buffer | string) => void;

export interface Transport {
  /**
   * Sends one query. Calls back at most once, never before it returns, and only with a reply that matches the query.
   * The caller keeps the time, and always calls the result to release the socket.
   */
  send(outgoing: Outgoing, receive: Receiver): () => void;
}

const DNS_PORT = 53;
/** The errors that show a query to have left this host. */
const REMOTE_ERRORS: Record<string, string> = {
  ECONNREFUSED: 'the connection was refused',
  ECONNRESET: 'the connection was reset',
  EPIPE: 'the connection was reset',
};

const connecting = stage((run) => process.nextTick(run));
const arriving = stage(setImmediate);
const closing = stage((run) => process.nextTick(run));

/** `addressMap` leads a server's address to another address and port, so that a test tree needs no privileges. */
export function socketTransport(addressMap: ReadonlyMap<string, Endpoint> = new Map()): Transport {
  return {
    send({ server, transport, query }, receive) {
      let waiting = true;
      const once: Receiver = (result) => {
        if (waiting) receive(result);
        waiting = false;
      };
      const endpoint = addressMap.get(server) ?? { host: server, port: DNS_PORT };
      let close: (() => void) | undefined;
      try {
        close = (transport === 'udp' ? sendDatagram : sendStream)(endpoint, query, once);
      } catch (error) {
        queueMicrotask(() => once(describe(error)));
      }
      return () => {
        waiting = false;
        close?.();
      };
    },
  };
}

/** A fresh socket has a random port (RFC 5452 section 9.2), and once connected hears no other source. */
function sendDatagram({ host, port }: Endpoint, query: Buffer, receive: Receiver): () => void {
  const socket = createSocket({ type: host.includes(':') ? 'udp6' : 'udp4', lookup: noLookup });
  const fail = (error: unknown): void => {
    if (error) arriving(() => receive(describe(error)));
  };
  let open = true;
  socket.on('error', fail);
  socket.on('message', (reply) => {
    if (isReplyTo(query, reply)) arriving(() => receive(reply));
  });
  connecting(() => {
    if (!open) return;
    try {
      socket.connect(port, host, (error?: Error) => {
        if (error) fail(error);
        else if (open) socket.send(query, fail);
      });
    } catch (error) {
      fail(error);
    }
  });
  return () => {
    if (open) closing(() => socket.close());
    open = false;
  };
}

/** RFC 1035 section 4.2.2, RFC 7766. */
function sendStream({ host, port }: Endpoint, query: Buffer, receive: Receiver): () => void {
  const socket = connect({ host, port, noDelay: true });
  let chunks: Buffer[] = [];
  let buffered = 0;
  let wanted = 2;
  socket.write(vector(2, query));
  socket.on('data', (chunk: Buffer) => {
    chunks.push(chunk);
    buffered += chunk.length;
    if (buffered < wanted) return;
    let bytes: Buffer = Buffer.concat(chunks);
    while (bytes.length >= (wanted = bytes.length < 2 ? 2 : 2 + bytes.readUInt16BE(0))) {
      const reply = bytes.subarray(2, wanted);
      if (isReplyTo(query, reply)) return receive(reply);
      bytes = bytes.length > wanted ? bytes.subarray(wanted) : EMPTY;
    }
    [chunks, buffered] = [[bytes], bytes.length];
  });
  socket.on('error', (error) => receive(describe(error)));
  socket.on('end', () => receive('the connection was closed without a reply'));
  return () => socket.destroy();
}

/** Hosts are addresses already, and the system's resolver is never involved. */
function noLookup(
  host: string,
  _: unknown,
  callback: (error: null, address: string, family: number) => void,
): void {
  callback(null, host, host.includes(':') ? 6 : 4);
}

function describe(error: unknown): string {
  const code = codeOf(error) ?? messageOf(error);
  return REMOTE_ERRORS[code] ?? `${NOT_SENT} (${code})`;
}
