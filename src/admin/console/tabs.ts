import type { Realm } from '../../realms/realm.js';
import { type Admin, may, type Role } from '../access/admin.js';

interface Tab {
  /** Below the realm's page. A view names it as its `tab`. */
  readonly path: string;
  readonly label: string;
  /** The least that opens it. */
  readonly role: Role;
}

const TABS: readonly Tab[] = [
  { path: '/users', label: 'Users', role: 'viewer' },
  { path: '/traces', label: 'Sign-ins', role: 'viewer' },
  { path: '/sessions', label: 'Sessions', role: 'viewer' },
  { path: '/events', label: 'Events', role: 'viewer' },
  { path: '/try', label: 'Try', role: 'viewer' },
  { path: '/keys', label: 'Keys', role: 'viewer' },
  { path: '/settings', label: 'Settings', role: 'viewer' },
  { path: '/history', label: 'History', role: 'viewer' },
];

export function tabsFor(admin: Admin, realm: Realm): Omit<Tab, 'role'>[] {
  const own: Tab = { path: '', label: realm.name, role: 'viewer' };
  return [own, ...TABS].filter(({ role }) => may(admin, role, realm.id));
}
