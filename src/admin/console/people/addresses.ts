import type { RealmVisit } from '../console-visit.js';
import { realmPageUrl } from '../show.js';

type InRealm = Pick<RealmVisit, 'url' | 'realm'>;

export const usersUrl = ({ url, realm }: InRealm): string => `${realmPageUrl(url, realm.id)}/users`;

export const sessionsUrl = ({ url, realm }: InRealm): string =>
  `${realmPageUrl(url, realm.id)}/sessions`;

export const personUrl = ({ url, realm }: InRealm, subject: string): string =>
  `${realmPageUrl(url, realm.id)}/people/${encodeURIComponent(subject)}`;
