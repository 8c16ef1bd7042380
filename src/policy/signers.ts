import { CA_CERTIFICATE, computeOdi, decodeOdi, describeObjectType } from '../odi/odi.js';
import { attempt, CaagateError } from '../base/errors.js';
import type { Certificate } from '../pki/certificate.js';
import type { Oid } from '../pki/oid.js';
import { CertificatePool, type PathSearch } from '../pki/path.js';
import type { DigestName } from '../pki/signature.js';

/** The certificates and keys that a `path` entry could name, found by their digests. */
export class Signers {
  readonly pool: CertificatePool;
  private readonly byDigest = new Map<string, Map<string, Certificate | Buffer>>();

  constructor(
    certificates: readonly Certificate[],
    private readonly keyTypes: readonly Oid[],
    private readonly bareKeys: readonly Buffer[] = [],
  ) {
    this.pool = new CertificatePool(certificates);
  }

  /** Where the value of a `path` entry lets a path start, or why it names nothing. */
  named(value: Buffer): PathSearch['anchors'] | string {
    const odi = attempt(() => decodeOdi(value));
    if (odi instanceof CaagateError) return `its value is ${odi.message}`;
    const type = 'oid' in odi.type ? odi.type.oid : undefined;
    const isKey = type !== CA_CERTIFICATE;
    if (isKey && !this.keyTypes.some((accepted) => accepted === type)) {
      return `it names ${describeObjectType(odi.type)}, which is neither a CA certificate nor an accepted type of key`;
    }
    const found = this.index(odi.algorithm, isKey).get(odi.digest.toString('hex'));
    if (!found) return `the ${isKey ? 'key' : 'certificate'} that it names is not among those known here`;
    return Buffer.isBuffer(found) ? { certificates: [], keys: [found] } : { certificates: [found], keys: [] };
  }

  private index(algorithm: DigestName, ofKeys: boolean): Map<string, Certificate | Buffer> {
    const key = `${algorithm} ${ofKeys}`;
    let index = this.byDigest.get(key);
    if (!index) {
      const { certificates } = this.pool;
      const objects = ofKeys ? [...certificates.map(({ spki }) => spki), ...this.bareKeys] : certificates;
      const digestOf = (object: Certificate | Buffer): string =>
        computeOdi(
          { oid: CA_CERTIFICATE },
          Buffer.isBuffer(object) ? object : object.der,
          algorithm,
        ).digest.toString('hex');
      this.byDigest.set(key, (index = new Map(objects.map((object) => [digestOf(object), object]))));
    }
    return index;
  }
}
