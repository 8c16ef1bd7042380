import { randomBytes } from 'node:crypto';
import { closeSync, fsyncSync, linkSync, mkdirSync, openSync, readFileSync } from 'node:fs';
import { renameSync, rmSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { decodeText } from './encoding.js';
import { CaagateError, codeOf, messageOf, within } from './errors.js';

const CAUSES: Record<string, string> = {
  ENOENT: 'there is no such file or folder',
  EACCES: 'permission is denied',
  EISDIR: 'it is a folder',
  ENOTDIR: 'a part of the path is not a folder',
  EROFS: 'the file system is read-only',
  ENOSPC: 'the disk is full',
};

export function fileError(action: string, path: string, error: unknown): CaagateError {
  const cause = CAUSES[codeOf(error) ?? ''] ?? messageOf(error);
  return new CaagateError('invalid-request', `cannot ${action} ${path}: ${cause}`, { cause: error });
}

export function readBytes(path: string): Buffer {
  try {
    return readFileSync(path);
  } catch (error) {
    throw fileError('read', path, error);
  }
}

export function readText(path: string): string {
  return decodeText(readBytes(path));
}

/** Reads and parses a file, naming it in any complaint. */
export function parseFile<T>(path: string, parse: (bytes: Buffer) => T): T {
  const bytes = readBytes(path);
  return within(path, () => parse(bytes));
}

/**
 * Writes a file so that a crash leaves the old content or the new, never a part.
 * With `keepExisting`, the first of several racing writers wins.
 */
export function writeDurably(
  path: string,
  content: string,
  options: { mode?: number; keepExisting?: boolean } = {},
): void {
  const draft = `${path}.${randomBytes(6).toString('hex')}.tmp`;
  try {
    mkdirSync(dirname(path), { recursive: true });
    try {
      writeFileSync(draft, content, { mode: options.mode, flag: 'wx', flush: true });
      (options.keepExisting ? linkSync : renameSync)(draft, path);
    } catch (error) {
      if (codeOf(error) !== 'EEXIST') throw error;
    } finally {
      rmSync(draft, { force: true });
    }
    const folder = openSync(dirname(path), 'r');
    fsyncSync(folder);
    closeSync(folder);
  } catch (error) {
    throw fileError('write', path, error);
  }
}
