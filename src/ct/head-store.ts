import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { malformed } from '../base/errors.js';
import { parseFile, writeDurably } from '../base/files.js';
import { parseJson } from '../base/shape.js';
import { headFromJson, headToJson, isHeadSignedBy, type SignedHead } from './head.js';
import type { CtLog } from './log.js';

/** The last tree head seen of each log. It is durable when `save` returns. */
export interface HeadStore {
  load(log: CtLog): SignedHead | undefined;
  save(log: CtLog, head: SignedHead): void;
}

/** One file for each log. A damaged one is an error, since starting afresh would forgive a fork. */
export function headsInFolder(folder: string): HeadStore {
  const pathOf = ({ id }: CtLog): string => join(folder, `${Buffer.from(id, 'base64').toString('hex')}.json`);
  return {
    load(log) {
      if (!existsSync(pathOf(log))) return undefined;
      return parseFile(pathOf(log), (bytes) => {
        const head = headFromJson(parseJson(bytes.toString()));
        if (!isHeadSignedBy(head, log.key)) throw malformed(`this tree head is not signed by ${log.name}`);
        return head;
      });
    },
    save: (log, head) => writeDurably(pathOf(log), `${JSON.stringify(headToJson(head))}\n`),
  };
}
