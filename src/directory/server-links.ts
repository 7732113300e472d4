import type { Realm } from '../realms/realm.js';
import type { DirectorySettings } from '../realms/schema/directories.js';

/**
 * What one realm holds toward its directories' servers: open connections, their limit, and which
 * server is down. It outlasts an edit of the realm, unless that changes the directory's settings.
 */
export class ServerLinks {
  private readonly byTerms = new Map<string, unknown>();

  of<T>(settings: DirectorySettings, make: () => T): T {
    const terms = termsOf(settings);
    if (!this.byTerms.has(terms)) this.byTerms.set(terms, make());
    return this.byTerms.get(terms) as T;
  }

  /** The connections of those that are dropped close when they have been idle. */
  keepOnlyFor({ directories }: Realm): void {
    const named = new Set(directories.filter(({ type }) => type !== 'custom').map(termsOf));
    for (const terms of this.byTerms.keys()) if (!named.has(terms)) this.byTerms.delete(terms);
  }
}

/** Certificates are written in full. */
const termsOf = (settings: DirectorySettings): string => JSON.stringify(settings);
