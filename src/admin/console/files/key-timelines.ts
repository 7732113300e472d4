import { X509Certificate } from 'node:crypto';
import { DAY, HOUR, MINUTE, SECOND } from '../../../base/text/time.js';
import type { Stage, Use } from '../../../keys/key-timeline.js';
import type { Realm } from '../../../realms/realm.js';
import type { KeyStatus } from '../../services/statuses.js';
import { certificateHealth, type Health } from '../health.js';

interface Wording {
  readonly label: string;
  readonly does: string;
  /** What happens when the stage ends. */
  readonly ending: string;
}

const WORDS: Record<Use, Record<Stage, Wording>> = {
  signing: {
    next: { label: 'Next', does: 'Published, and signs nothing yet.', ending: 'Starts to sign' },
    current: {
      label: 'Current',
      does: 'Published, and signs every token.',
      ending: 'Stops signing',
    },
    previous: {
      label: 'Previous',
      does: 'Still published, for the tokens that it has signed.',
      ending: 'Is retired from metadata',
    },
    withdrawn: {
      label: 'Retired',
      does: 'No longer published. The broker still knows its own old tokens by it.',
      ending: 'Is dropped',
    },
  },
  encryption: {
    next: { label: 'Next', does: 'Not published yet.', ending: 'Takes over in metadata' },
    current: {
      label: 'Current',
      does: 'Published, for trusted IdPs to encrypt for.',
      ending: 'Is replaced',
    },
    previous: {
      label: 'Previous',
      does: 'Still decrypts, for IdPs that have not read the new key.',
      ending: 'Is retired',
    },
    withdrawn: { label: 'Retired', does: 'No peer should use it any more.', ending: 'Is dropped' },
  },
};

interface ShownKey extends KeyStatus, Omit<Wording, 'ending'> {
  readonly fingerprint: string;
  readonly health: Health;
  /** What is still to happen to it, in order. */
  readonly steps: readonly { what: string; at: number }[];
}

interface Timeline {
  readonly use: Use;
  /** The realm file names the key, so it is not rotated here. */
  readonly isNamed: boolean;
  /** The newest first. */
  readonly keys: readonly ShownKey[];
}

export function timelineOf(realm: Realm, use: Use, all: readonly KeyStatus[]): Timeline {
  const keys = all
    .filter((key) => key.use === use)
    .map((key): ShownKey => {
      const { ending, ...words } = WORDS[use][key.stage];
      const retiring = key.stage === 'current' && key.retiredAt;
      const steps = [
        ...(key.until ? [{ what: ending, at: Date.parse(key.until) }] : []),
        ...(retiring ? [{ what: WORDS[use].previous.ending, at: Date.parse(retiring) }] : []),
      ];
      const { fingerprint256: fingerprint } = new X509Certificate(key.certificate);
      return {
        ...key,
        ...words,
        steps,
        fingerprint,
        health: certificateHealth([Date.parse(key.expiresAt)]),
      };
    });
  return { use, isNamed: realm.keys[use] !== undefined, keys: keys.toReversed() };
}

const UNITS = { day: DAY, hour: HOUR, minute: MINUTE, second: SECOND };

/** Such as "2 days". */
export function spanInWords(span: number): string {
  const [unit = 'second', size = SECOND] =
    Object.entries(UNITS).find(([, one]) => span % one === 0) ?? [];
  return new Intl.NumberFormat('en', { style: 'unit', unit, unitDisplay: 'long' }).format(
    span / size,
  );
}
