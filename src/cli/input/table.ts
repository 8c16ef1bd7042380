// Plain lists, and tables with commas, semicolons, tabs or bars between their cells.
import { invalidRequest, within } from '../../base/errors.js';
import { quoted } from '../../base/text.js';
import { cellsOf, delimiterOf, filled, strictCells } from './cells.js';
import { isBlankOrComment, type Line, type Lines } from './lines.js';
import {
  clean,
  type Columns,
  findColumns,
  misspeltHeaders,
  positionOf,
  type ReadOptions,
  type Row,
  rowFrom,
} from './row.js';

interface Layout {
  delimiter: string;
  columns: Columns;
  /** Empty for a table without a header. */
  headers: string[];
}

interface Sample extends Line {
  delimiter: string | undefined;
  cells: string[];
}

/** How far down a header is looked for, and how many lines one quoted cell may span. */
const LOOKAHEAD_LINES = 200;

export async function* readTable(lines: Lines, options: ReadOptions): AsyncGenerator<Row> {
  const layout = await findLayout(lines, options);
  for (let line = await lines.next(); line; line = await lines.next()) {
    const row = layout ? await tableRow(line, lines, layout) : listRow(line);
    if (row) yield row;
  }
}

/** Undefined for a plain list. Takes the header, and the title above it, off the lines. */
async function findLayout(lines: Lines, options: ReadOptions): Promise<Layout | undefined> {
  const samples = await sample(lines);
  const firstData = samples.findIndex(holdsName);
  for (const [index, { number, cells, delimiter }] of samples.entries()) {
    const above = samples.slice(0, index);
    // A title may be one word with a dot in it, but only above a header of several columns.
    const isBelowData = firstData >= 0 && firstData <= index;
    if (
      isBelowData &&
      (holdsName(samples[index]!) ||
        filled(cells).length < 2 ||
        above.some((each) => holdsName(each) && filled(each.cells).length > 1))
    )
      continue;
    const columns = within(`line ${number}`, () => findColumns(cells, options));
    if (!columns) continue;
    for (const title of above)
      options.remark(`line ${title.number} is above the header, and is taken for a title`);
    for (const remark of misspeltHeaders(cells)) options.remark(`line ${number}: ${remark}`);
    lines.skip(number);
    return delimiter === undefined || filled(cells).length < 2
      ? undefined
      : { delimiter, columns, headers: cells.map(clean) };
  }

  const wide = samples.filter(({ cells }) => filled(cells).length > 1);
  const position = positionOf(options.column);
  if (position !== undefined) {
    if (!wide[0] && position === 0) return undefined;
    return { delimiter: wide[0]?.delimiter ?? ',', columns: { name: position }, headers: [] };
  }
  const first = wide[0] ?? samples[0];
  if (!first || (options.column === undefined && wide.length * 2 <= samples.length)) return undefined;
  const sought =
    options.column === undefined
      ? 'a header such as "name" or "domain"'
      : `the header ${quoted(options.column)}`;
  throw invalidRequest(
    `no column has ${sought}; line ${first.number} holds ${filled(first.cells).slice(0, 8).map(quoted).join(', ')}. ` +
      'Say which column holds the names with --column, by its header or its number, or put one name on each line',
  );
}

/** The first lines that hold something, at least as far as the first name. */
async function sample(lines: Lines): Promise<Sample[]> {
  for (let wanted = 1; ;) {
    const peeked = await lines.peek(LOOKAHEAD_LINES, wanted);
    const samples = peeked.flatMap((line) => {
      // "#" alone is a common header for a column of row numbers.
      if (isBlankOrComment(line.text) && !/^#[,;\t]/.test(line.text)) return [];
      const text = withoutRemark(line.text);
      const delimiter = delimiterOf(text);
      const cells = delimiter === undefined ? [text] : cellsOf(text, delimiter);
      return filled(cells).length === 0 || /^#./.test(clean(cells[0]!)) ? [] : { ...line, delimiter, cells };
    });
    if (samples.some(holdsName) || peeked.length < wanted || peeked.length === LOOKAHEAD_LINES)
      return samples;
    wanted = peeked.length + 1;
  }
}

function holdsName({ cells }: Sample): boolean {
  return filled(cells).some((cell) => !/\s/.test(cell) && /[.@]\p{L}/u.test(cell));
}

function listRow({ number, text }: Line): Row | undefined {
  const cells = filled(withoutRemark(text).split(/[,;\t|]/));
  if (cells.length === 0 || cells[0]!.startsWith('#')) return undefined;
  // A line of several names is left whole, so that it gets a result that says what is wrong with it.
  return { name: cells.length === 1 ? cells[0]! : clean(withoutRemark(text)), line: number };
}

async function tableRow(line: Line, lines: Lines, layout: Layout): Promise<Row | undefined> {
  const { columns, headers } = layout;
  if (isComment(line.text)) return undefined;
  const cells = strictCells(line.text, layout.delimiter) ?? (await spanningCells(line, lines, layout));
  const isHeaderAgain =
    headers.length > 0 && headers.every((header, index) => header === clean(cells[index] ?? ''));
  if (filled(cells).length === 0 || isHeaderAgain || isComment(clean(cells[0]!))) return undefined;
  const row = rowFrom(cells.map(withoutRemark), columns, line.number);
  if (headers.length > 0 && filled(cells.slice(headers.length)).some((cell) => !cell.startsWith('#'))) {
    row.problem = `The row has ${cells.length} cells under ${headers.length} headers; put a cell that holds ${quoted(layout.delimiter)} in quotation marks.`;
  }
  return row;
}

/** A quoted cell may span lines. A stray quotation mark must not swallow the rows below it. */
async function spanningCells(
  line: Line,
  lines: Lines,
  { delimiter, columns, headers }: Layout,
): Promise<string[]> {
  const below = await lines.peek(LOOKAHEAD_LINES);
  let text = line.text;
  for (const [index, next] of below.entries()) {
    text += `\n${next.text}`;
    const cells = next.text.includes('"') ? strictCells(text, delimiter) : undefined;
    if (!cells) continue;
    const fits = cells.length > columns.name && (headers.length === 0 || cells.length === headers.length);
    const splitsValue = Object.values(columns).some((column) => clean(cells[column] ?? '').includes('\n'));
    if (!fits || splitsValue) break;
    lines.skip(index + 1);
    return cells;
  }
  return line.text.split(delimiter);
}

/** "#12" at the start of a row is a ticket's number. */
function isComment(text: string): boolean {
  return /^\s*#(?!\d+(?:[,;\t|]|$))/.test(text);
}

function withoutRemark(text: string): string {
  const start = text.search(/\s#(?![,;\t|"]|$)/);
  return start < 0 || text.includes('"', start) ? text : text.slice(0, start);
}
