import type { Realm } from '../../realms/realm.js';
import { type Admin, may } from '../access/admin.js';

interface Tab {
  /** Below the realm's page. A view names it as its `tab`. */
  readonly path: string;
  readonly label: string;
  readonly isForHelpdesk?: boolean;
  /** Absent: every realm has it. */
  readonly isIn?: (realm: Realm) => boolean;
}

const TABS: readonly Tab[] = [
  { path: '/users', label: 'Users', isForHelpdesk: true },
  { path: '/traces', label: 'Sign-ins', isForHelpdesk: true },
  { path: '/sessions', label: 'Sessions', isForHelpdesk: true },
  {
    path: '/registered-clients',
    label: 'Registered clients',
    isIn: ({ registration }) => !!registration,
  },
  { path: '/events', label: 'Events' },
  { path: '/try', label: 'Try' },
  { path: '/keys', label: 'Keys' },
  { path: '/settings', label: 'Settings' },
  { path: '/history', label: 'History' },
];

export function tabsFor(admin: Admin, realm: Realm): Tab[] {
  const own: Tab = { path: '', label: realm.name };
  const isViewer = may(admin, 'viewer', realm.id);
  return [own, ...TABS]
    .filter(({ isIn }) => isIn?.(realm) ?? true)
    .filter(({ isForHelpdesk }) => isViewer || isForHelpdesk);
}
