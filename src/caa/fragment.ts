// The CAA records in a piece of a zone file, in the output of `dig`, or in the draft's examples.
import { within } from '../base/errors.js';
import { Type, typeFromName } from '../dns/codes.js';
import { readEntries, readStatements, type Statement } from '../dns/master-file.js';
import { type Name, ROOT } from '../dns/name.js';
import { caaFromText } from './presentation.js';
import { DRAFT_TAGS, RFC8659_TAGS } from './record.js';

export interface FragmentRecord {
  line: number;
  owner: Name;
  rdata: Buffer;
  /** Written in the draft's own presentation, which a name server would load as other bytes. */
  draftForm: boolean;
}

/** Records of other types are passed over. */
export function readCaaFragment(text: string, origin: Name = ROOT): FragmentRecord[] {
  const statements = joinWrappedValues(readStatements(text).map(completeBareRecord));
  return readEntries(statements, origin)
    .filter((entry) => entry.type === Type.CAA)
    .map(({ line, name, origin: current, fields }) => ({
      line,
      // The draft's examples write "." for the origin.
      owner: name === ROOT ? current : name,
      rdata: within(`line ${line}`, () => caaFromText(fields)),
      draftForm: DRAFT_TAGS.has(fields[1]?.text.toLowerCase() ?? '') && fields[2]?.quoted === false,
    }));
}

/** The draft wraps base64 onto the next line without parentheses. */
function joinWrappedValues(statements: readonly Statement[]): Statement[] {
  const joined: Statement[] = [];
  for (const statement of statements) {
    const [only, second] = statement.tokens;
    const previous = joined.at(-1);
    const wraps =
      !second &&
      !only?.quoted &&
      /^[a-z0-9+/=]+$/i.test(only?.text ?? '') &&
      previous?.tokens.at(-1)?.quoted === false;
    if (wraps) previous.tokens.push(only!);
    else joined.push(statement);
  }
  return joined;
}

/** `0 issue "ca.example"` and `CAA 0 issue "ca.example"` are records of the origin, or of the previous owner. */
function completeBareRecord(statement: Statement): Statement {
  const [first = '', second = ''] = statement.tokens.map((token) => token.text);
  if (
    typeFromName(first) === Type.CAA &&
    /^(\d+|\\#)$/.test(second) &&
    !statement.tokens.slice(1, 4).some(isTypeOrClass)
  ) {
    return { ...statement, indented: true };
  }
  const isTag =
    RFC8659_TAGS.has(second.toLowerCase()) ||
    DRAFT_TAGS.has(second.toLowerCase()) ||
    statement.tokens.length === 3;
  const isBare =
    first === '\\#' || (/^\d+$/.test(first) && isTag && !statement.tokens.slice(1, 2).some(isTypeOrClass));
  return isBare
    ? { ...statement, indented: true, tokens: [{ text: 'CAA', quoted: false }, ...statement.tokens] }
    : statement;
}

function isTypeOrClass({ text, quoted }: Statement['tokens'][number]): boolean {
  return !quoted && (/^IN$/i.test(text) || typeFromName(text) !== undefined);
}
