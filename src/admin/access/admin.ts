import { Refusal } from '../../base/errors/refusal.js';

export const ROLES = ['viewer', 'helpdesk', 'editor'] as const;

export type Role = (typeof ROLES)[number];

export interface Right {
  readonly role: Role;
  /** Absent: every realm, also those still to be made. */
  readonly realms?: readonly string[];
}

/** Someone who has proved that they may use the admin API or the console. */
export interface Admin {
  /** For the log. */
  readonly name: string;
  readonly rights: readonly Right[];
}

/** Whether the admin was given this very role. With no realm, it asks for it in all of them. */
export function holds({ rights }: Admin, role: Role, realmId?: string): boolean {
  return rights.some(
    (right) =>
      right.role === role &&
      (!right.realms || (realmId !== undefined && right.realms.includes(realmId))),
  );
}

/** An editor has the other roles too. A helpdesk is no viewer, and so reads no settings. */
export function may(admin: Admin, role: Role, realmId?: string): boolean {
  return holds(admin, role, realmId) || holds(admin, 'editor', realmId);
}

/** Every role sees people, their sessions and their sign-ins. */
export function maySeePeople(admin: Admin, realmId: string): boolean {
  return ROLES.some((role) => holds(admin, role, realmId));
}

export function checkMay(admin: Admin, role: Role, realmId?: string): void {
  if (may(admin, role, realmId)) return;
  throw new Refusal('admin_forbidden', whyNot(admin, role, realmId));
}

function whyNot(admin: Admin, role: Role, realmId?: string): string {
  const where = realmId ?? 'all realms';
  if (!holds(admin, 'helpdesk', realmId)) return `${admin.name} is no ${role} of ${where}`;
  return (
    `${admin.name} has the role helpdesk, which allows finding users, seeing their sign-ins ` +
    `and sessions, and helping them with their access. This needs the role ${role} in ${where}`
  );
}
