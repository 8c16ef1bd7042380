import { CsvError, parse } from 'csv-parse/sync';
import { clean } from './row.js';

export const DELIMITERS = ['\t', ';', ',', '|'] as const;

/** The cells of one record, or undefined if a quotation mark in it is out of place or left open. */
export function strictCells(text: string, delimiter: string): string[] | undefined {
  if (!text.includes('"')) return text.split(delimiter);
  try {
    const records = parse(text, {
      delimiter,
      trim: true,
      relax_quotes: !text.includes('\n'),
      relax_column_count: true,
    });
    return records.length === 1 ? records[0] : undefined;
  } catch (error) {
    if (error instanceof CsvError) return undefined;
    throw error;
  }
}

/** As `strictCells`, but a stray quotation mark is only a character. */
export function cellsOf(text: string, delimiter: string): string[] {
  return strictCells(text, delimiter) ?? text.split(delimiter);
}

export function filled(cells: readonly string[]): string[] {
  return cells.map(clean).filter((cell) => cell !== '');
}

/** The delimiter that cuts the line into the most cells. A line of one cell has none. */
export function delimiterOf(text: string): string | undefined {
  const counts = DELIMITERS.map((delimiter) => cellsOf(text, delimiter).length);
  const filledCounts = DELIMITERS.map((delimiter, index) =>
    counts[index]! > 1 ? filled(cellsOf(text, delimiter)).length + 1 : 0,
  );
  const most = Math.max(...filledCounts);
  return most > 0 ? DELIMITERS[filledCounts.indexOf(most)] : undefined;
}
