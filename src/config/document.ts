import { isScalar, LineCounter, parseDocument, visit } from 'yaml';
import { CaagateError } from '../base/errors.js';

const ADVICE: Record<string, string> = {
  TAB_AS_INDENT: 'indent with spaces, not tabs',
  DUPLICATE_KEY: 'this key appears twice: keep one',
  MULTIPLE_DOCS: 'a second document starts here: remove the "---"',
  BAD_INDENT: 'the indentation is uneven, or a bracket is left open',
  BLOCK_AS_IMPLICIT_KEY: 'check the indentation, and put a value that holds ": " in quotation marks',
  MULTILINE_IMPLICIT_KEY: 'a key needs a colon and a space after it',
  TAG_RESOLVE_FAILED:
    'a value starts with "!", which YAML reads as a tag: write the value itself, in quotation marks',
  MISSING_CHAR: 'a colon, comma, bracket or quotation mark is missing',
  BAD_DQ_ESCAPE: "a backslash in double quotation marks starts an escape: use / or 'single quotation marks'",
};
/** Keys whose values are text even where they look like a number. */
const TEXT_KEYS = /^(id|issuer|operator|origin|certificateName|\w+Sha256)$/;

/** Reads YAML, of which JSON is a subset. */
export function parseConfigText(text: string): unknown {
  const lineCounter = new LineCounter();
  // The library's own messages quote the line, which may hold a password.
  const document = parseDocument(text, { lineCounter, prettyErrors: false, merge: true });
  const [error] = [
    ...document.errors,
    ...document.warnings.filter(({ code }) => code === 'TAG_RESOLVE_FAILED'),
  ];
  if (error) {
    const { line, col } = lineCounter.linePos(error.pos[0]);
    throw invalid(`line ${line}, column ${col}: ${ADVICE[error.code] ?? 'this is not valid YAML or JSON'}`);
  }
  visit(document, {
    // An OID such as 2.50 must not become the number 2.5.
    Scalar(key, node) {
      const { value, source } = node;
      if (typeof value === 'number' && (key === 'key' || /^\d+\.\d+$/.test(source ?? '')))
        node.value = source;
    },
    Pair(_, { key, value }) {
      if (!isScalar(key) || !isScalar(value)) return;
      if (typeof value.value === 'number' && TEXT_KEYS.test(String(key.value))) value.value = value.source;
    },
  });
  try {
    return document.toJS() ?? {};
  } catch {
    throw invalid('a value starts with "*", which YAML reads as an alias: put it in quotation marks');
  }
}

function invalid(message: string): CaagateError {
  return new CaagateError('invalid-config', message);
}
