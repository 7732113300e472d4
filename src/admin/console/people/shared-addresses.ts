import type { PersonStatus } from '../../services/people/statuses.js';
import type { Report } from '../reports.js';

export function cautionsAbout(shared: PersonStatus['sharedAddresses']): Report[] {
  return shared.map(({ address, with: others }) => ({
    tone: 'caution',
    text:
      `${address} is also the address of ${others.join(', ')}. ` +
      'An address that several users have signs none of them in. Their usernames still do.',
  }));
}
