// Errors as RFC 9457 problem JSON.
import { STATUS_CODES } from 'node:http';
import { CaagateError, type ErrorCode } from '../base/errors.js';
import type { Reply } from './route.js';

const STATUS_OF: Record<ErrorCode, number> = {
  malformed: 400,
  'invalid-request': 400,
  'private-key': 400,
  'not-found': 404,
  'verification-failed': 500,
  'invalid-config': 500,
  'remote-failed': 502,
  'archive-unavailable': 503,
  'archive-format': 503,
  overloaded: 503,
};

/** A refusal that only HTTP knows of. */
export class HttpError extends Error {
  constructor(
    readonly status: number,
    message: string,
    readonly headers?: Record<string, string>,
  ) {
    super(message);
  }
}

export function problem(status: number, detail: string, extensions: Record<string, unknown> = {}): Reply {
  return {
    status,
    type: 'application/problem+json',
    headers: status === 503 ? { 'retry-after': '1' } : undefined,
    json: { type: 'about:blank', title: STATUS_CODES[status], status, detail, ...extensions },
  };
}

export function problemFor(error: unknown): Reply {
  if (error instanceof HttpError) return { ...problem(error.status, error.message), headers: error.headers };
  if (error instanceof CaagateError)
    return problem(STATUS_OF[error.code], error.message, { code: error.code });
  if (error instanceof URIError) return problem(400, 'the path has a bad percent escape');
  return problem(
    500,
    "an internal error occurred, and nothing was permitted; the daemon's log has the cause",
  );
}
