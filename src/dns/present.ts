import { attempt, CaagateError } from '../base/errors.js';
import { CLASS_IN, Flag, rcodeName, typeName } from './codes.js';
import { decodeMessage, type ResourceRecord } from './message.js';
import { absoluteName } from './name.js';
import { rdataToText } from './rdata-text.js';

/** A message in the layout of `dig`, as printable ASCII. Bytes that do not decode are shown in hexadecimal. */
export function presentMessage(wire: Buffer): string[] {
  const message = attempt(() => decodeMessage(wire));
  if (message instanceof CaagateError) {
    const rows = wire.toString('hex').match(/.{1,64}/g) ?? [];
    return [`;; Got bad packet: ${message.message}`, ...rows.map((row) => `;; ${row}`)];
  }
  const { id, rcode, questions, answer, authority, additional, edns } = message;
  const flags = Object.entries(Flag).flatMap(([name, bit]) =>
    message.flags & bit ? [name.toLowerCase()] : [],
  );
  const section = (title: string, lines: string[]): string[] =>
    lines.length > 0 ? ['', `;; ${title}:`, ...lines] : [];
  return [
    `;; ->>HEADER<<- opcode: QUERY, status: ${rcodeName(rcode)}, id: ${id}`,
    `;; flags: ${flags.join(' ')}; QUERY: ${questions.length}, ANSWER: ${answer.length}, ` +
      `AUTHORITY: ${authority.length}, ADDITIONAL: ${additional.length + (edns ? 1 : 0)}`,
    ...section(
      'OPT PSEUDOSECTION',
      edns
        ? [`; EDNS: version: ${edns.version}, flags:${edns.dnssecOk ? ' do' : ''}; udp: ${edns.payloadSize}`]
        : [],
    ),
    ...section(
      'QUESTION SECTION',
      questions.map((question) => {
        return `${`;${absoluteName(question.name)}`.padEnd(31)} ${className(question.class)} ${typeName(question.type)}`;
      }),
    ),
    ...section('ANSWER SECTION', answer.map(presentRecord)),
    ...section('AUTHORITY SECTION', authority.map(presentRecord)),
    ...section('ADDITIONAL SECTION', additional.map(presentRecord)),
  ];
}

export function presentRecord({ name, ttl, class: recordClass, type, rdata }: ResourceRecord): string {
  const head = `${absoluteName(name).padEnd(23)} ${String(ttl).padEnd(7)} ${className(recordClass)}`;
  return `${head} ${typeName(type)} ${rdataToText(type, rdata)}`;
}

function className(recordClass: number): string {
  return recordClass === CLASS_IN ? 'IN' : `CLASS${recordClass}`;
}
