import { X509Certificate } from 'node:crypto';

/** PowerShell has put a value's name or description where the value was. */
export class TooShallow extends Error {
  constructor(readonly member: string) {
    super(`it was exported too shallowly, and has lost ${member}`);
  }
}

export const isRecord = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

const TYPE_NAME = /^(System|Microsoft\.IdentityServer)\.[\w.]+(\[|`|$)/;

/** One object of an export. A member of the wrong type is a fault, which never quotes it. */
export class Exported {
  private readonly members: ReadonlyMap<string, unknown>;

  constructor(
    readonly file: string,
    members: Record<string, unknown>,
  ) {
    this.members = new Map(Object.entries(members).map(([name, one]) => [name.toLowerCase(), one]));
  }

  get names(): string[] {
    return [...this.members.keys()];
  }

  has(...names: string[]): boolean {
    return names.some((name) => this.members.has(name.toLowerCase()));
  }

  isText(name: string): boolean {
    return typeof this.get(name) === 'string';
  }

  /** Blank text counts as none. */
  text(name: string): string | undefined {
    const value = this.get(name);
    if (value === undefined) return undefined;
    if (typeof value !== 'string') throw this.mustBe(name, 'text');
    return value.trim() ? value : undefined;
  }

  flag(name: string): boolean | undefined {
    const value = this.get(name);
    if (value === undefined || typeof value === 'boolean') return value;
    if (typeof value === 'string' && /^(true|false)$/i.test(value)) return /^t/i.test(value);
    throw this.mustBe(name, 'true or false');
  }

  count(name: string): number | undefined {
    const value = this.get(name);
    if (value === undefined) return undefined;
    const digits = typeof value === 'number' || typeof value === 'string' ? String(value) : '';
    if (!/^\d{1,7}$/.test(digits)) throw this.mustBe(name, 'a whole number of up to 7 digits');
    return Number(digits);
  }

  /** An enum's name, or its number where JSON gives that. PowerShell ignores a name's case. */
  choice(name: string, ...known: string[]): string | undefined {
    if (typeof this.get(name) === 'number') return String(this.count(name));
    const written = this.text(name)?.trim();
    return known.find((one) => one.toLowerCase() === written?.toLowerCase()) ?? written;
  }

  texts(name: string): string[] {
    const texts = this.list(name).map((one) => {
      if (typeof one !== 'string') throw this.mustBe(name, 'a list of texts');
      if (TYPE_NAME.test(one)) throw new TooShallow(name);
      return one.trim();
    });
    return [...new Set(texts.filter(Boolean))];
  }

  objects(name: string): Exported[] {
    return this.list(name).map((one) => {
      if (typeof one === 'string') throw new TooShallow(name);
      if (!isRecord(one)) throw this.mustBe(name, 'made of objects');
      return new Exported(this.file, one);
    });
  }

  /** In PEM. Nothing but `RawData` is read, so a private key beside it goes nowhere. */
  certificates(name: string): string[] {
    return this.objects(name).map((certificate) => {
      const raw = certificate.list('RawData');
      const [first] = raw;
      if (typeof first === 'string' && TYPE_NAME.test(first)) throw new TooShallow(name);
      try {
        return new X509Certificate(bytesOf(raw)).toString();
      } catch {
        throw new Error(`a certificate in ${name} is damaged; export it again`);
      }
    });
  }

  private get(name: string): unknown {
    return this.members.get(name.toLowerCase()) ?? undefined;
  }

  /** PowerShell writes a list of one as its item, and Windows PowerShell may wrap a list. */
  private list(name: string): unknown[] {
    const value = this.get(name);
    if (value === undefined || value === '') return [];
    const inner = isRecord(value) && 'Count' in value ? (value.value ?? value) : value;
    return Array.isArray(inner) ? inner.filter((one) => one !== null) : [inner];
  }

  private mustBe(name: string, what: string): Error {
    return new Error(`${name} must be ${what}; export it again`);
  }
}

/** A list of numbers; at JSON's depth limit, a string of them; in CLIXML, base64. */
function bytesOf(raw: readonly unknown[]): Buffer {
  const [first] = raw;
  if (typeof first !== 'string') return Buffer.from(raw.map(Number));
  return /^[\d ]+$/.test(first)
    ? Buffer.from(first.split(' ').map(Number))
    : Buffer.from(first, 'base64');
}
