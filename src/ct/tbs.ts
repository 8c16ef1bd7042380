// Edits to a TBSCertificate. Whatever is not edited keeps its original bytes, because a log signed those.
import type { TbsCertificate } from '../pki/certificate.js';
import { childrenOf, context, encodeDer, readDer, sequence, Tag } from '../pki/der.js';
import type { Extension } from '../pki/extensions.js';
import type { Oid } from '../pki/oid.js';

export interface TbsEdits {
  /** Whole Name structures. */
  issuer?: Buffer;
  subject?: Buffer;
  /** A new value for each of these extensions, or null to take it out. None is ever added. */
  extensions?: Record<Oid, Buffer | null>;
}

export function editTbs({ tbs, extensions }: TbsCertificate, edits: TbsEdits): Buffer {
  const fields = childrenOf(readDer(tbs));
  const serialAt = fields[0]?.tag === context(0) ? 1 : 0;
  const edited = extensions.flatMap((extension) => {
    const value = edits.extensions?.[extension.id];
    if (value === undefined) return extension.bytes;
    return value === null ? [] : withValue(extension, value);
  });
  return sequence(
    ...fields.map(({ tag, bytes }, index) => {
      if (index === serialAt + 2) return edits.issuer ?? bytes;
      if (index === serialAt + 4) return edits.subject ?? bytes;
      return tag === context(3) ? encodeDer(tag, sequence(...edited)) : bytes;
    }),
  );
}

function withValue(extension: Extension, value: Buffer): Buffer {
  const head = childrenOf(readDer(extension.bytes)).slice(0, -1);
  return sequence(...head.map(({ bytes }) => bytes), encodeDer(Tag.OCTET_STRING, value));
}
