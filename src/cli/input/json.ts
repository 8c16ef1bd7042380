// JSON and JSON Lines. An array is cut into its items as it arrives, so that its size does not matter.
import { attempt, CaagateError, within } from '../../base/errors.js';
import { parseJson } from '../../base/shape.js';
import { quoted } from '../../base/text.js';
import { isBlankOrComment, type Line, type Lines } from './lines.js';
import { clean, findColumns, misspeltHeaders, type ReadOptions, type Row, rowFrom } from './row.js';

export async function* readJsonLines(lines: Lines, options: ReadOptions): AsyncGenerator<Row> {
  for (let line = await lines.next(); line; line = await lines.next()) {
    if (!isBlankOrComment(line.text))
      yield* rowsOfText({ ...line, text: line.text.trim().replace(/,$/, '') }, options);
  }
}

export async function* readJson(chunks: AsyncIterable<string>, options: ReadOptions): AsyncGenerator<Row> {
  const splitter = new ItemSplitter();
  for await (const chunk of chunks)
    for (const item of splitter.write(chunk)) yield* rowsOfText(item, options);
  const { item, isCutShort } = splitter.end();
  if (item) yield* rowsOfText(item, options);
  if (isCutShort)
    yield {
      name: '',
      line: splitter.line,
      problem: 'The JSON ends before its closing bracket; is the file cut short?',
    };
}

function rowsOfText({ number, text }: Line, options: ReadOptions): Row[] {
  const value = attempt(() => parseJson(text));
  if (value instanceof CaagateError)
    return [{ name: text.slice(0, 100), line: number, problem: 'This is not valid JSON.' }];
  // A name inside a larger value is on the line where its text next appears.
  let [offset, line] = [0, number];
  return rowsOf(value, number, options).map((row) => {
    const found = text.includes('\n') && row.name !== '' ? text.indexOf(row.name, offset) : -1;
    if (found >= 0) [line, offset] = [line + text.slice(offset, found).split('\n').length - 1, found + 1];
    return { ...row, line };
  });
}

function rowsOf(value: unknown, line: number, options: ReadOptions): Row[] {
  if (typeof value === 'string') return [{ name: clean(value), line }];
  if (Array.isArray(value)) return value.flatMap((item) => rowsOf(item, line, options));
  const unreadable = (problem: string): Row[] => [
    { name: JSON.stringify(value).slice(0, 100), line, problem },
  ];
  if (typeof value !== 'object' || value === null)
    return unreadable('A name must be a string, or an object with a "name".');
  const [keys, values] = [Object.keys(value), Object.values(value) as unknown[]];
  const columns = attempt(() => within('Its keys are ambiguous', () => findColumns(keys, options)));
  if (columns instanceof CaagateError) return unreadable(`${columns.message}.`);
  if (!columns) {
    const [list, another] = values.filter((each) => Array.isArray(each));
    if (list && !another) return rowsOf(list, line, options);
    return unreadable(
      `The object has no key ${quoted(options.column ?? 'name')}; say which holds the name with --column.`,
    );
  }
  for (const remark of misspeltHeaders(keys)) options.remark(`the key ${remark}`);
  const cells = values.map((each) =>
    each === null ? '' : typeof each === 'string' ? each : JSON.stringify(each),
  );
  const row = rowFrom(cells, columns, line);
  const names = values[columns.name];
  return typeof names === 'string'
    ? [row]
    : rowsOf(names, line, options).map((each) => ({ ...row, ...each }));
}

/** Finds where the items of top-level arrays, and top-level objects, begin and end. JSON.parse reads each. */
class ItemSplitter {
  line = 1;
  private inList = false;
  private depth = 0;
  private state: 'plain' | 'string' | 'escape' | 'comment' = 'plain';
  private item: Line | undefined;

  write(chunk: string): Line[] {
    const items: Line[] = [];
    for (const character of chunk) {
      if (this.take(character) && this.item) {
        items.push(this.item);
        this.item = undefined;
      }
      if (character === '\n') this.line++;
    }
    return items;
  }

  end(): { item: Line | undefined; isCutShort: boolean } {
    return { item: this.item, isCutShort: this.inList };
  }

  /** Says whether the character ends an item. */
  private take(character: string): boolean {
    // No string or comment goes past the end of a line, so one missing quotation mark spoils only one item.
    if (character === '\n') this.state = 'plain';
    if (this.state === 'comment') return false;
    if (this.state !== 'plain') {
      this.state =
        this.state === 'string' && character === '\\'
          ? 'escape'
          : this.state === 'string' && character === '"'
            ? 'plain'
            : 'string';
      this.append(character);
      return false;
    }
    if (character === '#' || character === '/') {
      this.state = 'comment';
      return false;
    }
    if (this.depth === 0) {
      const isBracket = character === (this.inList ? ']' : '[');
      if (isBracket) this.inList = !this.inList;
      if (isBracket || character === ',' || character === '\n') return true;
    }
    if (!this.item && /\s/.test(character)) return false;
    this.append(character);
    if (character === '"') this.state = 'string';
    if (character === '{' || character === '[') this.depth++;
    return (character === '}' || character === ']') && (this.depth = Math.max(this.depth - 1, 0)) === 0;
  }

  private append(character: string): void {
    (this.item ??= { number: this.line, text: '' }).text += character;
  }
}
