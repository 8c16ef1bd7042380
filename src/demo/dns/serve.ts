import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { type AddressInfo, createServer, type Socket } from 'node:net';
import { EMPTY, vector } from '../../base/bytes.js';
import { codeOf } from '../../base/errors.js';
import type { Delivery, DnsTree } from './tree.js';

export interface ServedTree {
  /** From each of the tree's addresses to the `127.0.0.1:port` that stands in for it. */
  addressMap: Record<string, string>;
  close(): Promise<void>;
}

interface Listener {
  port: number;
  close(): Promise<void>;
}

/** The only loopback address that macOS has without privileges. */
const HOST = '127.0.0.1';
const BIND_ATTEMPTS = 20;
const RECEIVE_BUFFER_BYTES = 1 << 20;

/** Serves the addresses that the tree has now over UDP and TCP, each on an unprivileged port of its own. */
export async function serveTree(tree: DnsTree): Promise<ServedTree> {
  const addressMap: Record<string, string> = {};
  const listeners: Listener[] = [];
  const close = async (): Promise<void> => {
    await Promise.all(listeners.splice(0).map((listener) => listener.close()));
  };
  try {
    for (const address of tree.addresses) {
      listeners.push(await listen(tree, address, BIND_ATTEMPTS));
      addressMap[address] = `${HOST}:${listeners.at(-1)!.port}`;
    }
  } catch (error) {
    await close();
    throw error;
  }
  return { addressMap, close };
}

async function listen(tree: DnsTree, address: string, attempts: number): Promise<Listener> {
  const timers = new Set<NodeJS.Timeout>();
  const connections = new Set<Socket>();
  const deliver = (deliveries: Delivery[], send: (bytes: Buffer) => void): void => {
    for (const { bytes, delayMs } of deliveries) {
      if (delayMs === 0) send(bytes);
      else {
        const timer: NodeJS.Timeout = setTimeout(() => timers.delete(timer) && send(bytes), delayMs);
        timers.add(timer);
      }
    }
  };

  const udp = createSocket({ type: 'udp4', recvBufferSize: RECEIVE_BUFFER_BYTES }, (query, peer) => {
    // A client that has gone away is no concern of the server's.
    deliver(tree.deliveries(address, query, 'udp'), (bytes) => udp.send(bytes, peer.port, HOST, () => {}));
  });
  const tcp = createServer((socket) => {
    connections.add(socket);
    socket.on('close', () => connections.delete(socket)).on('error', () => socket.destroy());
    onFrames(socket, (query) =>
      deliver(tree.deliveries(address, query, 'tcp'), (bytes) => socket.write(vector(2, bytes))),
    );
  });
  const close = async (): Promise<void> => {
    for (const timer of timers) clearTimeout(timer);
    for (const socket of connections) socket.destroy();
    await Promise.all([once(udp.close(), 'close'), once(tcp.close(), 'close')]);
  };

  try {
    await once(tcp.listen(0, HOST), 'listening');
    const { port } = tcp.address() as AddressInfo;
    await once(udp.bind(port, HOST), 'listening');
    return { port, close };
  } catch (error) {
    await close();
    // The port that was free for TCP may be taken for UDP.
    if (codeOf(error) === 'EADDRINUSE' && attempts > 1) return listen(tree, address, attempts - 1);
    throw error;
  }
}

/** RFC 1035 section 4.2.2. */
function onFrames(socket: Socket, handle: (message: Buffer) => void): void {
  let buffered = EMPTY;
  socket.on('data', (chunk: Buffer) => {
    buffered = Buffer.concat([buffered, chunk]);
    while (buffered.length >= 2 && buffered.length >= 2 + buffered.readUInt16BE(0)) {
      const end = 2 + buffered.readUInt16BE(0);
      handle(buffered.subarray(2, end));
      buffered = buffered.subarray(end);
    }
  });
}
