import type { IncomingMessage } from 'node:http';
import { isAscii } from 'node:buffer';
import { decodeText } from '../base/encoding.js';
import { invalidRequest, within } from '../base/errors.js';
import { parseJson } from '../base/shape.js';
import { HttpError } from './problem.js';

const MAX_LIST_ITEMS = 1000;

/** Reads a JSON body. One that says it is too large is refused unread. */
export async function readJsonBody(request: IncomingMessage, maxBytes: number): Promise<unknown> {
  const {
    'content-type': type = '',
    'content-length': length,
    'content-encoding': encoding,
  } = request.headers;
  if (Number(length) > maxBytes) throw tooLarge(maxBytes);
  // A browser sends other types across sites without asking first.
  if (!/^application\/json\s*(;|$)/i.test(type))
    throw new HttpError(415, 'send the body with Content-Type: application/json');
  if (encoding !== undefined && encoding !== 'identity')
    throw new HttpError(415, 'send the body uncompressed');
  const bytes = await collect(request, maxBytes);
  const text =
    isAscii(bytes) && bytes[0] === 0x7b && bytes[1] !== 0 ? bytes.toString('latin1') : decodeText(bytes);
  return within('the body', () => withShortLists(parseJson(text)));
}

/** A schema looks at every item before it counts them, and words a complaint about each. */
function withShortLists(value: unknown): unknown {
  const isLong = (item: unknown, depth: number): boolean =>
    typeof item === 'object' &&
    item !== null &&
    depth > 0 &&
    (Array.isArray(item)
      ? item.length > MAX_LIST_ITEMS
      : Object.values(item).some((each) => isLong(each, depth - 1)));
  if (isLong(value, 3)) throw invalidRequest(`a list in it is over the limit of ${MAX_LIST_ITEMS} items`);
  return value;
}

function collect(request: IncomingMessage, maxBytes: number): Promise<Buffer> {
  return new Promise((resolve, reject) => {
    const chunks: Buffer[] = [];
    let length = 0;
    request.on('data', (chunk: Buffer) => {
      length += chunk.length;
      if (length <= maxBytes) chunks.push(chunk);
      else reject(tooLarge(maxBytes));
    });
    request.on('end', () => resolve(chunks.length === 1 ? chunks[0]! : Buffer.concat(chunks)));
    request.on('error', () => reject(new HttpError(400, 'the body is cut short')));
  });
}

function tooLarge(maxBytes: number): HttpError {
  return new HttpError(413, `the body is over the limit of ${maxBytes} bytes`, { connection: 'close' });
}
