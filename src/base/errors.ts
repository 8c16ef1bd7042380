export type ErrorCode =
  /** Bytes or text that break their format. */
  | 'malformed'
  | 'invalid-request'
  | 'invalid-config'
  | 'private-key'
  | 'not-found'
  /** A signature, proof or fingerprint that does not hold. */
  | 'verification-failed'
  | 'archive-unavailable'
  /** Not an archive, or one in a format that this release does not know. */
  | 'archive-format'
  | 'overloaded'
  /** A CT log or remote perspective gave no usable reply. */
  | 'remote-failed';

/** Every error that caagate raises on purpose. The message is written for a person. */
export class CaagateError extends Error {
  override readonly name: string = 'CaagateError';

  constructor(
    readonly code: ErrorCode,
    message: string,
    options?: ErrorOptions,
  ) {
    super(message, options);
  }
}

export function malformed(message: string): CaagateError {
  return new CaagateError('malformed', message);
}

export function invalidRequest(message: string): CaagateError {
  return new CaagateError('invalid-request', message);
}

export function messageOf(error: unknown): string {
  if (error instanceof AggregateError && !error.message) return messageOf(error.errors[0]);
  return error instanceof Error ? error.message : String(error);
}

/** The `code` of a system or library error, such as ENOENT. */
export function codeOf(error: unknown): string | undefined {
  return error instanceof Error && 'code' in error && typeof error.code === 'string' ? error.code : undefined;
}

/** Runs a parser and returns its complaint as a value. Anything else that it throws is a bug, and escapes. */
export function attempt<T>(parse: () => T): T | CaagateError {
  try {
    return parse();
  } catch (error) {
    if (error instanceof CaagateError) return error;
    throw error;
  }
}

/** Runs a parser for which bad input simply means "no value". */
export function optional<T>(parse: () => T): T | undefined {
  const result = attempt(parse);
  return result instanceof CaagateError ? undefined : result;
}

/** Says where a complaint arose: a file, a line, a key. */
export function within<T>(place: string, parse: () => T): T {
  const result = attempt(parse);
  if (result instanceof CaagateError) throw new CaagateError(result.code, `${place}: ${result.message}`);
  return result;
}
